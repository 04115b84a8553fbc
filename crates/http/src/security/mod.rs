//! Traced authentication and authorization, by the application's own code.
//!
//! ```
//! use axum::{Extension, Router, routing::get};
//! use helioscope_http::ServerLayer;
//! use helioscope_http::security::{Authentication, Decision, SecurityLayer, Subject};
//! use http::request::Parts;
//!
//! # fn user_of(_token: &[u8]) -> Option<&'static str> { None }
//! fn authenticate(request: &Parts) -> Authentication {
//!     let Some(token) = request.headers.get("x-token") else {
//!         return Authentication::Abstain;
//!     };
//!     match user_of(token.as_bytes()) {
//!         Some(name) => Authentication::Success(Subject::user(name)),
//!         None => Authentication::Failure,
//!     }
//! }
//!
//! fn authorize(subject: &Subject, _request: &Parts) -> Decision {
//!     (subject.user_name() == Some("admin")).into()
//! }
//!
//! let app: Router = Router::new()
//!     .route("/admin", get(|Extension(who): Extension<Subject>| async move { format!("{who:?}") }))
//!     .route_layer(SecurityLayer::new(authenticate, authorize))
//!     .layer(ServerLayer::new());
//! ```

mod inbound;
mod outbound;
mod spans;

use std::error::Error;
use std::pin::Pin;

use http::request::Parts;
pub use inbound::{SecurityLayer, SecurityService};
pub use outbound::{OutboundLayer, OutboundService};

/// Why a provider could not decide. The request is then refused.
pub type ProviderError = Box<dyn Error + Send + Sync>;

type BoxFuture<T> = Pin<Box<dyn Future<Output = T> + Send>>;

/// Who is calling: a user, a service, or a service on a user's behalf.
///
/// The handler of an admitted request finds it among the request's extensions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subject {
    user: Option<String>,
    service: Option<String>,
    roles: Vec<String>,
}

impl Subject {
    /// A user.
    pub fn user(name: impl Into<String>) -> Self {
        Self {
            user: Some(name.into()),
            service: None,
            roles: Vec::new(),
        }
    }

    /// A service.
    pub fn service(name: impl Into<String>) -> Self {
        Self {
            user: None,
            service: Some(name.into()),
            roles: Vec::new(),
        }
    }

    /// Names the service that calls on the user's behalf.
    #[must_use]
    pub fn with_service(mut self, name: impl Into<String>) -> Self {
        self.service = Some(name.into());
        self
    }

    /// Adds a role.
    #[must_use]
    pub fn with_role(mut self, role: impl Into<String>) -> Self {
        self.roles.push(role.into());
        self
    }

    /// The user's name.
    pub fn user_name(&self) -> Option<&str> {
        self.user.as_deref()
    }

    /// The service's name.
    pub fn service_name(&self) -> Option<&str> {
        self.service.as_deref()
    }

    /// Whether it has this role.
    pub fn has_role(&self, role: &str) -> bool {
        self.roles.iter().any(|own| own == role)
    }
}

/// What an [`Authenticator`] found. Anything but success is answered with 401.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Authentication {
    /// The credentials are good.
    Success(Subject),
    /// The credentials are bad.
    Failure,
    /// There are no credentials of a kind that it knows.
    Abstain,
}

/// What an [`Authorizer`] or an [`OutboundProvider`] decided. `true` and `false` convert to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decision {
    /// The request may go on.
    Permit,
    /// It may not.
    Deny,
    /// No opinion. An incoming request is refused; an outgoing one is sent.
    Abstain,
}

impl From<bool> for Decision {
    fn from(is_permitted: bool) -> Self {
        if is_permitted {
            Self::Permit
        } else {
            Self::Deny
        }
    }
}

/// Finds out who is calling. Any `Fn(&Parts) -> Authentication` is one.
pub trait Authenticator: Send + Sync + 'static {
    /// Judges a request's credentials.
    fn authenticate(
        &self,
        request: &Parts,
    ) -> impl Future<Output = Result<Authentication, ProviderError>> + Send;
}

/// Decides whether a caller may make a request. Any `Fn(&Subject, &Parts) -> Decision` is one.
pub trait Authorizer: Send + Sync + 'static {
    /// Judges an authenticated request. Anything but a permit is answered with 403.
    fn authorize(
        &self,
        subject: &Subject,
        request: &Parts,
    ) -> impl Future<Output = Result<Decision, ProviderError>> + Send;
}

/// Adds credentials to outgoing requests. Any `Fn(&mut Parts) -> Decision` is one.
pub trait OutboundProvider: Send + Sync + 'static {
    /// Changes a request's headers or URI. After a denial or an error the request is not sent.
    fn secure(
        &self,
        request: &mut Parts,
    ) -> impl Future<Output = Result<Decision, ProviderError>> + Send;
}

impl<F: Fn(&Parts) -> Authentication + Send + Sync + 'static> Authenticator for F {
    async fn authenticate(&self, request: &Parts) -> Result<Authentication, ProviderError> {
        Ok(self(request))
    }
}

impl<F: Fn(&Subject, &Parts) -> Decision + Send + Sync + 'static> Authorizer for F {
    async fn authorize(
        &self,
        subject: &Subject,
        request: &Parts,
    ) -> Result<Decision, ProviderError> {
        Ok(self(subject, request))
    }
}

impl<F: Fn(&mut Parts) -> Decision + Send + Sync + 'static> OutboundProvider for F {
    async fn secure(&self, request: &mut Parts) -> Result<Decision, ProviderError> {
        Ok(self(request))
    }
}
