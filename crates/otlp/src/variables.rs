use helioscope_engine::StandardVariables;

use crate::exporter::HTTP_PATH;

const GENERAL: &str = "OTEL_EXPORTER_OTLP_";
const TRACES: &str = "OTEL_EXPORTER_OTLP_TRACES_";

/// Maps the `OTEL_EXPORTER_OTLP_*` variables to keys, for [`Options::load`](helioscope_engine::Options::load).
///
/// The provider must have a key `exporter-type` that accepts `grpc` and `http/protobuf`.
pub fn map_variables(variables: &mut StandardVariables) {
    let insecure = variables
        .get(&most_specific(variables, "INSECURE"))
        .is_some_and(|value| value.eq_ignore_ascii_case("true"));
    for (prefix, path_suffix) in [(GENERAL, HTTP_PATH), (TRACES, "")] {
        let name = |suffix| format!("{prefix}{suffix}");
        if let Some(url) = variables.get(&name("ENDPOINT")) {
            variables.endpoint(&name("ENDPOINT"), &with_scheme(url, insecure), path_suffix);
        }
        variables.choice(
            &name("PROTOCOL"),
            "exporter-type",
            &["grpc", "http/protobuf"],
        );
        variables.choice(&name("COMPRESSION"), "compression", &["gzip", "none"]);
        variables.timeout(&name("TIMEOUT"), "exporter-timeout");
        variables.text(&name("CERTIFICATE"), "trusted-cert-pem");
        variables.text(&name("CLIENT_CERTIFICATE"), "client-cert-pem");
        variables.text(&name("CLIENT_KEY"), "private-key-pem");
    }
    // The lists do not merge: the general one may hold another backend's credentials.
    variables.pairs(&most_specific(variables, "HEADERS"), "headers");
}

fn most_specific(variables: &StandardVariables, suffix: &str) -> String {
    Some(format!("{TRACES}{suffix}"))
        .filter(|name| variables.get(name).is_some())
        .unwrap_or_else(|| format!("{GENERAL}{suffix}"))
}

/// gRPC endpoints are often written as `host:port`.
fn with_scheme(url: String, insecure: bool) -> String {
    match (url.contains("://"), insecure) {
        (true, _) => url,
        (false, true) => format!("http://{url}"),
        (false, false) => format!("https://{url}"),
    }
}
