//! What a request's path and query string select.

use std::borrow::Cow;

use http::StatusCode;
use metrics_api::snapshot::Query;
use percent_encoding::percent_decode_str;

use super::Refusal;

const MAX_QUERY_BYTES: usize = 16 * 1024;

/// `beneath` is the path after the endpoint's own: nothing, a scope, or a scope and a name.
pub(super) fn query(beneath: &str, parameters: &str) -> Result<Query, Refusal> {
    if parameters.len() > MAX_QUERY_BYTES {
        return Err(Refusal::new(
            StatusCode::URI_TOO_LONG,
            "the query is longer than 16 KiB",
        ));
    }
    let (mut scopes, mut names, mut query) = (Vec::new(), Vec::new(), Query::default());
    for parameter in parameters.replace('+', " ").split('&') {
        let (key, value) = parameter.split_once('=').unwrap_or((parameter, ""));
        match key {
            "scope" => scopes.push(decode(value)?),
            "name" => names.push(decode(value)?),
            "exemplars" => query = query.exemplars(flag(value)?),
            _ => {}
        }
    }
    let (scope, name) = beneath.split_once('/').unwrap_or((beneath, ""));
    let query = narrow(scopes, scope)?.into_iter().fold(query, Query::scope);
    Ok(narrow(names, name)?.into_iter().fold(query, Query::name))
}

/// A path's segment and the parameters must both match.
fn narrow(from_parameters: Vec<String>, segment: &str) -> Result<Vec<String>, Refusal> {
    if segment.is_empty() {
        return Ok(from_parameters);
    }
    let segment = decode(segment)?;
    if from_parameters.is_empty() || from_parameters.contains(&segment) {
        Ok(vec![segment])
    } else {
        Err(Refusal::no_match())
    }
}

fn decode(text: &str) -> Result<String, Refusal> {
    let decoded = percent_decode_str(text).decode_utf8().map(Cow::into_owned);
    decoded.map_err(|_| Refusal::new(StatusCode::BAD_REQUEST, "a scope or name is not UTF-8"))
}

fn flag(value: &str) -> Result<bool, Refusal> {
    match value.to_ascii_lowercase().as_str() {
        "" | "true" => Ok(true),
        "false" => Ok(false),
        _ => Err(Refusal::new(
            StatusCode::BAD_REQUEST,
            "exemplars must be true or false",
        )),
    }
}
