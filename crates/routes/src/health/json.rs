//! Reports as MicroProfile Health's JSON, with the keys in their customary order.

use health_api::{CheckReport, Report, Status, Value};

pub(super) fn report(report: &Report) -> String {
    let checks: Vec<_> = report.checks().iter().map(check).collect();
    let (status, checks) = (status(report.status()), checks.join(","));
    format!(r#"{{"status":"{status}","checks":[{checks}]}}"#)
}

pub(super) fn check(check: &CheckReport) -> String {
    let (name, status) = (string(check.name()), status(check.status()));
    let item = |(key, item)| format!("{}:{}", string(key), value(item));
    let data = check.data().map(item).collect::<Vec<_>>().join(",");
    if data.is_empty() {
        format!(r#"{{"name":{name},"status":"{status}"}}"#)
    } else {
        format!(r#"{{"name":{name},"status":"{status}","data":{{{data}}}}}"#)
    }
}

/// The format knows only these two. An error shows in the HTTP status and in the check's data.
fn status(status: Status) -> &'static str {
    if status == Status::Up { "UP" } else { "DOWN" }
}

fn value(value: &Value) -> String {
    match value {
        Value::Bool(_) | Value::Int(_) => value.to_string(),
        Value::Float(number) if number.is_finite() => serde_json::Value::from(*number).to_string(),
        // Text, and the numbers that JSON cannot write.
        _ => string(&value.to_string()),
    }
}

fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
