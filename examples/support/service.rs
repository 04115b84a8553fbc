//! Runs an example as a child process, for the tests of `greet` and `relay`.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use reqwest::Method;
use reqwest::blocking::{Client, RequestBuilder};

/// Long enough that only a hang reaches it.
const PATIENCE: Duration = Duration::from_secs(60);
const PROGRAM: &str = env!(concat!("CARGO_BIN_EXE_", env!("CARGO_PKG_NAME")));

/// The example, with no variables from the test's own environment, and a free port.
pub(crate) fn command() -> Command {
    let mut command = Command::new(PROGRAM);
    command.env_clear().env("SERVER_PORT", "0");
    command
}

pub(crate) struct Service {
    child: Child,
    lines: Receiver<String>,
    client: Client,
    pub(crate) address: SocketAddr,
}

impl Service {
    /// Starts it with this YAML in place of its built-in configuration.
    pub(crate) fn with_config(yaml: &str) -> Self {
        let file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
        std::fs::write(&file, yaml).unwrap();
        Self::start(command().arg("--config").arg(file.path()))
    }

    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let (output, (sender, lines)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            output
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        let client = Client::builder()
            .no_proxy()
            .timeout(PATIENCE)
            .pool_max_idle_per_host(0)
            .build()
            .unwrap();
        let mut service = Self {
            child,
            lines,
            client,
            address: ([127, 0, 0, 1], 0).into(),
        };
        let line = service.line_with("is listening on");
        service.address = line
            .split_whitespace()
            .find_map(|word| word.strip_prefix("http://")?.parse().ok())
            .unwrap();
        service
    }

    /// The next line of its output that contains `text`.
    pub(crate) fn line_with(&self, text: &str) -> String {
        let mut lines = std::iter::from_fn(|| self.lines.recv_timeout(PATIENCE).ok());
        lines
            .find(|line| line.contains(text))
            .unwrap_or_else(|| panic!("no line with {text:?}"))
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client
            .request(method, format!("http://{}{path}", self.address))
    }

    pub(crate) fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Sends a signal, and checks that it exits with success.
    pub(crate) fn stop_with(mut self, signal: &str) {
        self.signal(signal);
        let status = eventually(|| self.child.try_wait().unwrap());
        assert!(status.success(), "{status}");
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Polls until `look` finds something.
pub(crate) fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(Instant::now() < deadline, "the condition never held");
        std::thread::sleep(Duration::from_millis(10));
    }
}
