//! Typed indices into the lists of a model.

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident($int:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name(pub $int);

        impl $name {
            /// The place in the list that this names.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// A place in [`Network::spaces`](super::Network::spaces).
    SpaceId(u32);
    /// A place in [`Network::atomics`](super::Network::atomics).
    AtomicId(u32);
    /// A space's or atomic's place in a depth-first walk of `components`. It orders
    /// simultaneous inputs and keys random draws.
    ComponentId(u32);
    /// A place in [`Network::port_names`](super::Network::port_names): a port that links can reach.
    LinkPortId(u32);
    /// A cell's place in its space, counted with the last coordinate fastest.
    CellIndex(u64);
    /// A place in [`CellSpace::ports`](super::CellSpace::ports): a value that neighbours see.
    PortId(u32);
    /// A place in [`CellSpace::variables`](super::CellSpace::variables).
    VariableId(u32);
    /// A place in [`CellSpace::neighbors`](super::CellSpace::neighbors).
    NeighborId(u32);
    /// A place in [`CellSpace::rule_sets`](super::CellSpace::rule_sets).
    RuleSetId(u32);
    /// A place in [`CellSpace::series`](super::CellSpace::series).
    SeriesId(u32);
    /// A place in [`CellSpace::warnings`](super::CellSpace::warnings).
    WarningId(u32);
    /// A place in [`CellSpace::derived`](super::CellSpace::derived).
    DerivedId(u32);
    /// One occurrence of a random function, unique among all the rules of a space.
    DrawSite(u32);
    /// A value that an [`Expr::Let`](super::Expr::Let) names.
    LocalId(u32);
}

impl PortId {
    /// The default port, `out`.
    pub const OUT: PortId = PortId(0);
}
