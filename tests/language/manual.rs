//! The language reference agrees with the loader.

use kernels::function::Function;
use kernels::random::Distribution;
use mads::Model;

const MANUAL: &str = include_str!("../../docs/language.md");

#[test]
fn it_names_every_function() {
    let functions = Function::ALL.iter().map(|function| function.name());
    for name in functions.chain(Distribution::ALL.iter().map(|draw| draw.name())) {
        let forms = [format!("`{name}`"), format!("`{name}(")];
        assert!(forms.iter().any(|form| MANUAL.contains(form)), "{name} is not in the manual");
    }
}

#[test]
fn its_whole_models_load_without_warnings() {
    let blocks = MANUAL.split("```").filter_map(|block| block.strip_prefix("ini\n"));
    let models: Vec<_> = blocks.filter(|block| block.contains("[top]")).collect();
    assert!(!models.is_empty());
    for text in models {
        let model = Model::parse(text).unwrap();
        assert!(model.warnings().is_empty(), "{}", model.warnings()[0]);
    }
}
