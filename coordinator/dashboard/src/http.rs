//! The dashboard's routes, and who may use them.

use std::net::IpAddr;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Path, Query, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Extension, Json, Router};
use qle_transport::{join_code, secret};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::connections::Remote;
use super::state::Action;
use super::{Control, Dashboard, files};

pub(super) const POLL_TIMEOUT: Duration = Duration::from_secs(10);

/// How often a poll checks for lines that change no status, such as those of a blocked round.
const LINES_EVERY: Duration = Duration::from_millis(200);

/// How long a step waits for the parties to finish the previous round, and again for the step's own
/// round.
const STEP_TIMEOUT: Duration = Duration::from_secs(2);

const SECURITY_HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

pub(super) struct Refusal(pub StatusCode, pub String);

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({"error": self.1}))).into_response()
    }
}

pub(super) fn bad_request(error: impl ToString) -> Refusal {
    Refusal(StatusCode::BAD_REQUEST, error.to_string())
}

/// Builds the router, with `class_routes` behind the same guard and limits.
pub(super) fn router(dashboard: Dashboard, class_routes: Router<Dashboard>) -> Router {
    Router::new()
        .route("/api/status", get(status))
        .route("/api/events", get(events))
        .route("/api/scenario", get(scenario))
        .merge(class_routes)
        .route("/api/{action}", post(act))
        .fallback(get(page))
        .layer(DefaultBodyLimit::max(1 << 16))
        .layer(middleware::from_fn_with_state(dashboard.clone(), guard))
        .with_state(dashboard)
}

pub(super) fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Checks a request's `Host` and `Origin`, and adds the security headers to the response. Another
/// site could point its own name at this address, or post to it from a visitor's browser. It also
/// refuses the control token from where that is not accepted.
async fn guard(
    State(dashboard): State<Dashboard>,
    Extension(Remote(from)): Extension<Remote>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let host = text(request.headers(), header::HOST).unwrap_or_default();
    let own = dashboard.0.address.ip();
    let is_ours = |name: &str| match name.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address == own || address.is_loopback() || own.is_unspecified(),
        Err(_) => {
            ["localhost", &dashboard.0.name].iter().any(|ours| ours.eq_ignore_ascii_case(name))
        }
    };
    if !host.parse::<Authority>().is_ok_and(|authority| is_ours(authority.host())) {
        return Err(Refusal(
            StatusCode::FORBIDDEN,
            "this dashboard does not answer to that Host".into(),
        ));
    } else if text(request.headers(), header::ORIGIN)
        .is_some_and(|origin| origin.strip_prefix("http://") != Some(host))
    {
        return Err(Refusal(StatusCode::FORBIDDEN, "the request comes from another origin".into()));
    } else if dashboard.0.control == Control::FromLoopback
        && !from.is_loopback()
        && may_steer(&dashboard, request.headers()).unwrap_or(false)
    {
        let cause = "the teacher's token works only on the teacher's machine, at the address that \
            qle printed: start qle class with --remote-control to steer from here";
        return Err(Refusal(StatusCode::FORBIDDEN, cause.into()));
    }
    let mut response = next.run(request).await;
    response
        .headers_mut()
        .extend(SECURITY_HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    Ok(response)
}

/// Returns the request's bearer token, or an empty string if there is none.
pub(super) fn bearer(headers: &HeaderMap) -> &str {
    let value = text(headers, header::AUTHORIZATION);
    value.and_then(|value| value.strip_prefix("Bearer ")).unwrap_or_default()
}

/// Parses the action `name` with the fields of `body`. The request must carry the control token.
pub(super) fn action<A: DeserializeOwned>(
    dashboard: &Dashboard,
    headers: &HeaderMap,
    name: String,
    body: &[u8],
) -> Result<A, Refusal> {
    if !may_steer(dashboard, headers)? {
        return Err(only_watches());
    }
    let mut fields: Map<_, _> = if body.is_empty() {
        Map::new()
    } else {
        serde_json::from_slice(body).map_err(bad_request)?
    };
    fields.insert("action".into(), name.into());
    serde_json::from_value(fields.into()).map_err(bad_request)
}

/// Whether the client may steer, and not only watch.
pub(super) fn may_steer(dashboard: &Dashboard, headers: &HeaderMap) -> Result<bool, Refusal> {
    match dashboard.tokens().map(|token| secret::matches(token, bearer(headers).as_bytes())) {
        [false, false] => Err(Refusal(
            StatusCode::UNAUTHORIZED,
            "the token is missing or wrong: open the address that qle printed".into(),
        )),
        [control, _] => Ok(control),
    }
}

async fn page(State(dashboard): State<Dashboard>, uri: Uri) -> Result<Response, Refusal> {
    let for_phones = dashboard.state().class.is_some()
        && uri.query().is_none_or(|query| !query.contains("token="));
    let name = match uri.path().trim_matches('/') {
        code if for_phones && code.len() <= 2 * join_code::LENGTH && !code.contains(['.', '/']) => {
            "phone.html"
        }
        "" => "index.html",
        name => name,
    };
    let missing = || Refusal(StatusCode::NOT_FOUND, "there is no such page".into());
    let content = files::named(name).ok_or_else(missing)?;
    let kind = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/html; charset=utf-8",
    };
    Ok(([(header::CONTENT_TYPE, kind)], content).into_response())
}

pub(super) async fn status(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
) -> Result<Json<Value>, Refusal> {
    let control = may_steer(&dashboard, &headers)?;
    Ok(Json(dashboard.state().status(*dashboard.0.version.borrow(), control)))
}

async fn scenario(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
) -> Result<Json<Value>, Refusal> {
    if !may_steer(&dashboard, &headers)? {
        return Err(only_watches());
    }
    Ok(Json(json!({"yaml": dashboard.state().saved_scenario().map_err(bad_request)?})))
}

fn only_watches() -> Refusal {
    Refusal(StatusCode::FORBIDDEN, "this link only watches".into())
}

/// What a viewer already has.
#[derive(Default, Deserialize)]
#[serde(default)]
struct PollQuery {
    run: u64,
    from: u64,
    version: u64,
}

/// Answers a viewer's long poll. Each viewer reads the history at its own pace, so no viewer can
/// hold up the run or another viewer.
async fn events(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
    Query(seen): Query<PollQuery>,
) -> Result<Response, Refusal> {
    let control = may_steer(&dashboard, &headers)?;
    let mut versions = dashboard.0.version.subscribe();
    let news = async {
        while *versions.borrow_and_update() == seen.version
            && dashboard.state().history.end() == seen.from
        {
            let _ = tokio::time::timeout(LINES_EVERY, versions.changed()).await;
        }
    };
    let _ = tokio::time::timeout(POLL_TIMEOUT, news).await;

    let state = dashboard.state();
    let (first, lines) = state.history.page(if seen.run == state.run { seen.from } else { 0 });
    let (status, header) = (state.status(*versions.borrow(), control), state.header(control));
    let (next, lines) = (first + lines.len() as u64, lines.join(","));
    let body = format!(
        r#"{{"status":{status},"header":{header},"first":{first},"next":{next},"lines":[{lines}]}}"#
    );
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

async fn act(
    State(dashboard): State<Dashboard>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Json<Value>, Refusal> {
    let action = action(&dashboard, &headers, name, &body)?;
    let steps = matches!(action, Action::Step { .. });
    let at_rest = || {
        tokio::time::timeout(
            STEP_TIMEOUT,
            dashboard.until(|state| !steps || state.cursor.settled || state.cursor.over),
        )
    };
    let _ = at_rest().await;
    dashboard.change(|state| state.act(action)).map_err(bad_request)?;
    let _ = at_rest().await;
    status(State(dashboard), headers).await
}
