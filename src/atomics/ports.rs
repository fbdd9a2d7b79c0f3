//! An atomic's ports, and the bags of values that pass through them.

use std::fmt;

use super::Atomic;
use crate::model::Value;

/// One of a class's [`Atomic::INPUTS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InputPort(pub(crate) u32);

/// One of a class's [`Atomic::OUTPUTS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OutputPort(u32);

impl InputPort {
    /// The input of class `A` with this name. Keep it in a `const`.
    ///
    /// # Panics
    /// If the class has no such input. In a `const`, that is an error at compile time.
    pub const fn of<A: Atomic>(name: &str) -> InputPort {
        InputPort(find_port(A::INPUTS, name).expect("the class has no input of this name"))
    }
}

impl OutputPort {
    /// The output of class `A` with this name. Keep it in a `const`.
    ///
    /// # Panics
    /// If the class has no such output. In a `const`, that is an error at compile time.
    ///
    /// ```compile_fail,E0080
    /// const OUT: mads::OutputPort = mads::OutputPort::of::<mads::classes::Queue>("output");
    /// let _ = OUT;
    /// ```
    pub const fn of<A: Atomic>(name: &str) -> OutputPort {
        OutputPort(find_port(A::OUTPUTS, name).expect("the class has no output of this name"))
    }
}

pub(crate) const fn find_port(ports: &[&str], name: &str) -> Option<u32> {
    let mut index = 0;
    while index < ports.len() {
        if ports[index].eq_ignore_ascii_case(name) {
            return Some(index as u32);
        }
        index += 1;
    }
    None
}

/// A port that values leave: an input of `[top]`, or an output of an atomic or a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OutletId(pub u32);

/// A value that was emitted in this round.
#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub outlet: OutletId,
    /// Its place among what its component emitted in the round.
    pub sequence: u32,
    pub value: Value,
}

/// An entry of an inbox. It points at the round's messages, so that a fan-out copies no value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delivery {
    pub port: InputPort,
    pub message: u32,
}

/// The bag of values that reach an atomic in one round. It is never empty.
///
/// Values arrive in this order: the inputs of `[top]`, then by the order of components, then of
/// cells, then as they were sent.
pub struct Inputs<'a> {
    pub(crate) deliveries: &'a [Delivery],
    pub(crate) messages: &'a [Message],
}

impl<'a> Inputs<'a> {
    /// Every value with its port, in order of arrival.
    #[inline]
    pub fn iter(
        &self,
    ) -> impl DoubleEndedIterator<Item = (InputPort, &'a Value)> + ExactSizeIterator + use<'a> {
        let messages = self.messages;
        self.deliveries.iter().map(|entry| (entry.port, &messages[entry.message as usize].value))
    }

    /// The values on one port, in order of arrival.
    #[inline]
    pub fn on(&self, port: InputPort) -> impl DoubleEndedIterator<Item = &'a Value> + use<'a> {
        self.iter().filter(move |&(on, _)| on == port).map(|(_, value)| value)
    }
}

impl fmt::Debug for Inputs<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.iter()).finish()
    }
}

/// Takes what an atomic emits.
#[derive(Debug)]
pub struct Outputs<'a> {
    messages: &'a mut Vec<Message>,
    first_outlet: OutletId,
    port_count: u32,
    sent: u32,
}

impl<'a> Outputs<'a> {
    #[inline]
    pub(super) fn new<A: Atomic>(first_outlet: OutletId, messages: &'a mut Vec<Message>) -> Self {
        Outputs { messages, first_outlet, port_count: A::OUTPUTS.len() as u32, sent: 0 }
    }

    /// Emits a value, which reaches every linked port in this round. A port can emit many.
    #[inline]
    pub fn send(&mut self, port: OutputPort, value: impl Into<Value>) {
        assert!(port.0 < self.port_count, "the output port belongs to another class");
        let outlet = OutletId(self.first_outlet.0 + port.0);
        self.messages.push(Message { outlet, sequence: self.sent, value: value.into() });
        self.sent += 1;
    }
}
