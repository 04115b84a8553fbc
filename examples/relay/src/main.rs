//! A service for testing propagation: it makes the calls that a request lists, within its trace.
//!
//! Since it calls whatever it is told to, it listens on loopback only, and calls nothing else.

mod calls;

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use helioscope::config::Format;
use helioscope::{Config, Helioscope};

/// Posts each `arguments` to its `url`, given `[{"url", "arguments"}]` at POST /test.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// A YAML, TOML, JSON or properties file to use in place of the built-in configuration
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print the settings in effect as JSON, and exit
    #[arg(long)]
    check_config: bool,
}

#[tokio::main]
async fn main() -> ExitCode {
    let outcome = run(Arguments::parse())
        .await
        .inspect_err(|error| eprintln!("relay: {error}"));
    outcome.map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

async fn run(arguments: Arguments) -> Result<(), Box<dyn Error>> {
    let config = match arguments.config {
        Some(path) => Config::load(path)?,
        None => Config::parse(include_str!("../application.yaml"), Format::Yaml)?.with_env(),
    };
    for section in [config.section("server"), config.section("observe")] {
        if section
            .get::<String>("host")?
            .is_some_and(|host| !calls::is_loopback(&host))
        {
            return Err(section
                .invalid("host", "relay accepts only localhost or a loopback address")
                .into());
        }
    }
    let builder = Helioscope::builder(config);
    if arguments.check_config {
        println!("{:#}", builder.check_config()?);
        return Ok(());
    }

    let helioscope = builder.start()?;
    let (listener, app) = (helioscope.bind().await?, calls::router(&helioscope)?);
    let address = listener.local_addr()?;
    let serving = helioscope.serve_on(listener, app);
    println!("relay is listening on http://{address} for POST /test");
    Ok(serving.await?)
}
