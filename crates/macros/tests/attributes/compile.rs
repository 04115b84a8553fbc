//! What the compiler says about misuse, and about users' other ways of depending on us.

use std::fs;
use std::path::Path;
use std::process::Command;

#[test]
fn misuse_is_explained_where_it_happens() {
    trybuild::TestCases::new().compile_fail("tests/misuse/*.rs");
}

const FACADE: &str = "pub use helioscope_macros::{counted, simply_timed, timed, traced};
pub use metrics_api as metrics;
pub use tracing_api as tracing;";

const USER: &str = "use HOME::{counted, simply_timed};
pub struct Shop;
#[HOME::traced(kind = \"server\")]
#[HOME::timed]
impl Shop {
    #[HOME::traced(tags(id))]
    #[counted]
    #[simply_timed]
    pub async fn order(&self, (id, _): (u32, u32)) -> Result<(), String> { Ok(()) }
    pub fn close(&self) {}
}";

#[test]
fn the_api_crates_are_found_however_they_are_depended_on() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let root = scratch.join("attribute-users");
    let ours = |[macros, tracing, metrics]: [&str; 3]| {
        let path = |folder| crates.join(folder);
        format!(
            "{macros} = {{ package = 'helioscope-macros', path = {:?} }}
             {tracing} = {{ package = 'tracing-api', path = {:?} }}
             {metrics} = {{ package = 'metrics-api', path = {:?} }}\n",
            path("macros"),
            path("tracing-api"),
            path("metrics-api"),
        )
    };
    let usual = ours(["helioscope-macros", "tracing-api", "metrics-api"]);
    let facade = |name| format!("{name} = {{ package = 'helioscope', path = '../helioscope' }}\n");
    let apis = usual.split_once('\n').unwrap().1;
    let for_tests = |main: &str, tests: &str| format!("{main}[dev-dependencies]\n{tests}");
    let users = [
        ("renamed", ours(["marks", "spans", "meters"]), "marks"),
        ("facade-alone", facade("helioscope"), "helioscope"),
        ("facade-renamed", facade("scope"), "scope"),
        (
            "apis-for-tests",
            for_tests(&facade("helioscope"), apis),
            "helioscope",
        ),
        (
            "facade-for-tests",
            for_tests(&usual, &facade("helioscope")),
            "helioscope_macros",
        ),
    ];

    let write = |path: &str, text: &str| {
        let path = root.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    };
    let package = |name: &str, edition: &str, dependencies: &str, source: &str| {
        let head = format!("[package]\nname = '{name}'\nedition = '{edition}'");
        write(
            &format!("users/{name}/Cargo.toml"),
            &format!("{head}\n[dependencies]\n{dependencies}"),
        );
        write(
            &format!("users/{name}/src/lib.rs"),
            &format!("#![deny(warnings)]\n{source}"),
        );
    };
    let inside = USER.replace("HOME", "helioscope");
    let doctest = format!("#[doc = {:?}]", format!("```\n{inside}\n```"));
    package(
        "helioscope",
        "2024",
        &usual,
        &format!("{FACADE}\n{doctest}\npub mod documented {{}}"),
    );
    write("users/helioscope/tests/inside.rs", &inside);
    for ((name, dependencies, home), edition) in
        users.iter().zip(["2018", "2021", "2024"].iter().cycle())
    {
        package(name, edition, dependencies, &USER.replace("HOME", home));
    }
    write(
        "Cargo.toml",
        "[workspace]\nresolver = '3'\nmembers = ['users/*']\n[profile.dev]\ndebug = false",
    );
    // The versions that this test was built with are the ones at hand offline.
    fs::copy(crates.join("../Cargo.lock"), root.join("Cargo.lock")).unwrap();

    for command in ["check --workspace", "test --package helioscope"] {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(command.split(' '))
            .arg("--offline")
            .current_dir(&root);
        let output = cargo
            .env("CARGO_TARGET_DIR", scratch.join("../tests/trybuild"))
            .output()
            .unwrap();
        let said = [output.stdout, output.stderr].concat();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&said)
        );
    }
}
