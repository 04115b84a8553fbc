//! Reads the sample files.

use std::fs;
use std::path::{Path, PathBuf};

use saphyr::{LoadableYamlNode, Yaml};
use serde_json::Value;

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../..")
}

pub(crate) fn text(name: &str) -> String {
    fs::read_to_string(root().join("examples/deploy").join(name)).expect(name)
}

pub(crate) fn documents(name: &str) -> Vec<Value> {
    Yaml::load_from_str(&text(name))
        .expect(name)
        .iter()
        .map(to_json)
        .collect()
}

/// The words after the Dockerfile's last instruction that starts with `prefix`.
pub(crate) fn instruction(prefix: &str) -> Vec<String> {
    let dockerfile = text("Dockerfile");
    let rest = dockerfile
        .lines()
        .rev()
        .find_map(|line| line.strip_prefix(prefix))
        .expect(prefix);
    serde_json::from_str(rest)
        .unwrap_or_else(|_| rest.split_whitespace().map(String::from).collect())
}

/// Where the image's `greet` reads its configuration.
pub(crate) fn config_path() -> String {
    match &instruction("ENTRYPOINT")[..] {
        [program, option, path] if program == "greet" && option == "--config" => path.clone(),
        other => panic!("unexpected ENTRYPOINT: {other:?}"),
    }
}

pub(crate) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// The first item whose `key` is `value`.
pub(crate) fn find<'a>(list: &'a [Value], key: &str, value: &Value) -> &'a Value {
    let found = list.iter().find(|item| item[key] == *value);
    found.unwrap_or_else(|| panic!("no {key} is {value} in {list:?}"))
}

fn to_json(yaml: &Yaml<'_>) -> Value {
    match yaml {
        Yaml::Sequence(list) => list.iter().map(to_json).collect(),
        Yaml::Mapping(map) => map
            .iter()
            .map(|(key, value)| (key.as_str().unwrap(), to_json(value)))
            .collect(),
        scalar => None
            .or(scalar.as_str().map(Value::from))
            .or(scalar.as_integer().map(Value::from))
            .or(scalar.as_bool().map(Value::from))
            .unwrap_or_else(|| panic!("unexpected YAML: {scalar:?}")),
    }
}
