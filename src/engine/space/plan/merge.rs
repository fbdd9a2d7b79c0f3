//! Merges zones whose rules differ only in a few numbers, such as the rain on each kind of ground.
//!
//! A block that two zones share would otherwise be evaluated twice. The merged rules choose those
//! numbers by a hidden variable that holds each cell's variant.

use super::walk::{Part, walk};
use crate::model::{Comparison, Condition, Expr, Origin, Rule, RuleSet, RuleSetId, VariableId};

/// Each choice costs about as much as two additions, in every block.
const MOST_CHOICES: usize = 16;
/// How many of the latest families a rule set is tried against, which keeps the work linear.
const FAMILIES_TRIED: usize = 16;

/// Rules with their numbers taken out.
struct Template {
    rules: Vec<Rule>,
    numbers: Vec<(Part, u64)>,
}

impl Template {
    fn of(rules: &[Rule]) -> Template {
        let (mut rules, mut numbers) = (rules.to_vec(), Vec::new());
        for rule in &mut rules {
            rule.origin = Origin { file: "".into(), line: 0 };
            walk(rule, &mut |part, expr| {
                if let Expr::Number(number) = expr {
                    numbers.push((part, std::mem::take(number).to_bits()));
                }
            });
        }
        Template { rules, numbers }
    }
}

/// Rule sets that run as one program.
pub(super) struct Family {
    /// Each with its variant: 0 for the numbers of the template, else one more than a place in `variants`.
    pub members: Vec<(RuleSetId, usize)>,
    template: Template,
    /// The other lists of numbers that members have, each once.
    variants: Vec<Vec<(Part, u64)>>,
}

impl Family {
    fn variant_of(&self, numbers: &[(Part, u64)]) -> Option<usize> {
        [&self.template.numbers].into_iter().chain(&self.variants).position(|it| it == numbers)
    }

    fn admits(&self, other: &Template) -> bool {
        let first = &self.template.numbers;
        let is_new = self.variant_of(&other.numbers).is_none();
        let differences = || {
            let variants = self.variants.iter().chain(is_new.then_some(&other.numbers));
            variants.flat_map(|numbers| {
                numbers.iter().zip(first).filter(|(number, first)| number != first)
            })
        };
        // A constant condition or delay is worth more than the merge.
        first.len() == other.numbers.len()
            && differences().all(|(number, _)| number.0 == Part::Value)
            && differences().count() <= MOST_CHOICES
            && self.template.rules == other.rules
    }

    /// The rules of all members, where `variant` holds that of each cell.
    pub fn merged(&self, variant: VariableId) -> Vec<Rule> {
        let (mut rules, mut place) = (self.template.rules.clone(), 0);
        for rule in &mut rules {
            walk(rule, &mut |_, expr| {
                if let Expr::Number(_) = expr {
                    *expr = self.choice(place, variant);
                    place += 1;
                }
            });
        }
        rules
    }

    fn choice(&self, place: usize, variant: VariableId) -> Expr {
        let mut before = self.template.numbers[place].1;
        let mut choice = Expr::Number(f64::from_bits(before));
        for (member, numbers) in (1..).zip(&self.variants) {
            let number = numbers[place].1;
            if std::mem::replace(&mut before, number) != number {
                let sides = Box::new([Expr::Variable(variant), Expr::Number(f64::from(member))]);
                let earlier = Box::new(Condition::Compare(Comparison::Less, sides));
                choice =
                    Expr::If(earlier, Box::new([choice, Expr::Number(f64::from_bits(number))]));
            }
        }
        choice
    }
}

/// Sorts the rule sets that `ids` names into families.
pub(super) fn families(sets: &[RuleSet], ids: impl Iterator<Item = RuleSetId>) -> Vec<Family> {
    let mut families: Vec<Family> = Vec::new();
    for id in ids {
        let template = Template::of(&sets[id.index()].rules);
        match families.iter_mut().rev().take(FAMILIES_TRIED).find(|family| family.admits(&template))
        {
            Some(family) => {
                let variant = family.variant_of(&template.numbers).unwrap_or_else(|| {
                    family.variants.push(template.numbers);
                    family.variants.len()
                });
                family.members.push((id, variant));
            }
            None => {
                families.push(Family { members: vec![(id, 0)], template, variants: Vec::new() })
            }
        }
    }
    families
}
