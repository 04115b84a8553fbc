//! Runs `greet` with a sample's configuration.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tempfile::NamedTempFile;

/// A running `greet`, with a free loopback port standing in for each port of the sample.
pub(crate) struct Greet {
    /// The settings in effect in the container.
    pub(crate) settings: Value,
    origins: [String; 2],
    _process: KillOnDrop,
}

struct KillOnDrop(Child);

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl Greet {
    pub(crate) fn start(config: &str, variables: &[(String, String)]) -> Self {
        let mut file = NamedTempFile::with_suffix(".yaml").unwrap();
        file.write_all(config.as_bytes()).unwrap();
        let command = || {
            let mut command = program();
            command
                .envs(variables.iter().cloned())
                .arg("--config")
                .arg(file.path());
            command
        };

        let checked = command().arg("--check-config").output().unwrap();
        assert_eq!(
            String::from_utf8_lossy(&checked.stderr),
            "",
            "errors or warnings"
        );
        let settings: Value = serde_json::from_slice(&checked.stdout).unwrap();
        for listener in ["server", "observe"] {
            assert_eq!(
                settings[listener]["host"], "0.0.0.0",
                "{listener} is closed to other containers"
            );
        }

        // The sample's collector and upstream do not exist here, and must not be looked for.
        let contained = [
            ("SERVER_HOST", "127.0.0.1"),
            ("SERVER_PORT", "0"),
            ("OBSERVE_HOST", "127.0.0.1"),
            ("OBSERVE_PORT", "0"),
            ("TRACING_ENABLED", "false"),
            ("HEALTH_TIMEOUT", "1m"),
        ];
        let mut running = command();
        running
            .envs(contained)
            .env_remove("APP_UPSTREAM")
            .stdout(Stdio::piped());
        let mut process = KillOnDrop(running.spawn().unwrap());
        // greet names its own address first, and that of /metrics and /health later.
        let mut announced = BufReader::new(process.0.stdout.as_mut().unwrap())
            .lines()
            .filter_map(|line| {
                let line = line.unwrap();
                Some(
                    line.split_once("http://")?
                        .1
                        .split(['/', ' '])
                        .next()?
                        .to_owned(),
                )
            });
        let server = announced.next().expect("greet's address");
        let observe = announced
            .find(|address| *address != server)
            .expect("a second address");
        Self {
            settings,
            origins: [server, observe],
            _process: process,
        }
    }

    /// The status of a request to `port` of the container.
    pub(crate) async fn get(&self, port: u64, path: &str) -> u16 {
        let listener = ["server", "observe"]
            .iter()
            .position(|key| self.settings[key]["port"] == port);
        let origin = &self.origins[listener.unwrap_or_else(|| panic!("nothing listens on {port}"))];
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        let reply = client
            .get(format!("http://{origin}{path}"))
            .send()
            .await
            .unwrap();
        reply.status().as_u16()
    }
}

fn program() -> Command {
    let name = format!("greet{}", std::env::consts::EXE_SUFFIX);
    let path = Path::new(env!("CARGO_BIN_EXE_interop-driver")).with_file_name(name);
    assert!(
        path.exists(),
        "greet is not built: add `-p greet`, or test with `--workspace`"
    );
    let mut command = Command::new(path);
    command.env_clear();
    command
}
