//! One route behind the security layer, which traces the application's own access checks.

use axum::http::HeaderValue;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use axum::routing::get;
use axum::{Extension, Json, Router};
use helioscope::http::named;
use helioscope::http::security::{Authentication, Decision, SecurityLayer, Subject};
use serde_json::{Value, json};
use subtle::ConstantTimeEq;

use crate::settings::AppSettings;

pub(crate) fn router(settings: &AppSettings) -> Router {
    let token = settings
        .admin_token
        .as_ref()
        .map(|token| token.expose())
        .filter(|token| !token.is_empty());
    let expected = token.map(|token| format!("Bearer {token}"));
    let authenticate = move |request: &Parts| match (request.headers.get(AUTHORIZATION), &expected)
    {
        (None, _) => Authentication::Abstain,
        (Some(given), Some(expected)) if given.as_bytes().ct_eq(expected.as_bytes()).into() => {
            Authentication::Success(Subject::user("admin").with_role("admin"))
        }
        _ => Authentication::Failure,
    };
    let authorize = |subject: &Subject, _: &Parts| Decision::from(subject.has_role("admin"));
    let security = SecurityLayer::new(authenticate, authorize)
        .with_challenge(HeaderValue::from_static("Bearer"));
    Router::new()
        .route("/admin", get(named(welcome)))
        .route_layer(security)
}

async fn welcome(Extension(subject): Extension<Subject>) -> Json<Value> {
    Json(json!({ "message": format!("Welcome, {}!", subject.user_name().unwrap_or_default()) }))
}
