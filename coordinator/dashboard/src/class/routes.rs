//! The routes of a class: the teacher's, and the phones'. A phone's key gives access only to that
//! phone's data.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;
use std::time::Instant;

use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Extension, Json, Router};
use qle_scenario::InputError;
use qle_transport::join_code;
use qle_transport::join_line::Shell;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::classroom::poll::VoteError;
use crate::classroom::{Classroom, SeatingPlan, choices, roster};
use crate::connections::Remote;
use crate::http::{self, POLL_TIMEOUT, Refusal, bad_request};
use crate::state::RunState;
use crate::{Dashboard, lesson};

/// An action that the teacher can request. `docs/class.md` describes each action.
#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case", deny_unknown_fields)]
enum Action {
    Start {
        shape: String,
        algorithm: String,
        seed: Option<String>,
        outcomes: Option<String>,
    },
    Scene {
        id: String,
        #[serde(default)]
        with_class: bool,
    },
    Question {
        id: Option<String>,
        #[serde(default)]
        settled: bool,
    },
    Remove {
        id: u64,
    },
    Door {
        open: bool,
    },
    StandIn {},
    Address {
        address: IpAddr,
    },
    Measure {
        on: bool,
    },
}

#[derive(Deserialize)]
struct Join {
    code: String,
    nickname: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Laptop {
    code: String,
}

#[derive(Deserialize)]
struct Vote {
    question: String,
    choice: usize,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct PollQuery {
    seen: String,
}

pub(crate) fn routes() -> Router<Dashboard> {
    Router::new()
        .route("/api/lesson", get(chapters))
        .route("/api/class/votes", get(votes))
        .route("/api/class/{action}", post(act))
        .route("/api/phone/join", post(join))
        .route("/api/phone/laptop", post(laptop))
        .route("/api/phone/state", get(view))
        .route("/api/phone/measure", post(measure))
        .route("/api/phone/vote", post(vote))
}

fn classroom(class: &mut Option<Classroom>) -> Result<&mut Classroom, Refusal> {
    let missing =
        || Refusal(StatusCode::NOT_FOUND, "there is no class here: qle class holds one".into());
    class.as_mut().ok_or_else(missing)
}

async fn chapters(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Refusal> {
    http::may_steer(&dashboard, &headers)?;
    Ok(([(header::CONTENT_TYPE, "application/json")], lesson::json()))
}

/// Gives the teacher the counts of all votes as CSV.
async fn votes(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
) -> Result<Json<Value>, Refusal> {
    if !http::may_steer(&dashboard, &headers)? {
        return Err(Refusal(
            StatusCode::FORBIDDEN,
            "only the teacher may download the votes".into(),
        ));
    }
    let questions = lesson::questions();
    let csv = classroom(&mut dashboard.state().class)?.poll.csv(questions);
    let csv = csv.map_err(|error| Refusal(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
    Ok(Json(json!({"csv": csv})))
}

async fn act(
    State(dashboard): State<Dashboard>,
    Path(name): Path<String>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Json<Value>, Refusal> {
    let action = http::action(&dashboard, &headers, name, &body)?;
    dashboard.change(|state| carry_out(state, action))?;
    http::status(State(dashboard), headers).await
}

fn carry_out(state: &mut RunState, action: Action) -> Result<(), Refusal> {
    let class = classroom(&mut state.class)?;
    match action {
        Action::Start { shape, algorithm, seed, outcomes } => {
            let seating = class.draw_seats();
            class.poll.show(None, false);
            let start = || -> Result<(), InputError> {
                let mut settings = choices::settings(seating.people.len(), &shape, &algorithm)?;
                for (key, value) in [("seed", seed), ("outcomes", outcomes)] {
                    value
                        .filter(|value| !value.is_empty())
                        .map_or(Ok(()), |value| settings.set(key, &value))?;
                }
                state.request_run(settings, seating)
            };
            start().map_err(bad_request)?;
        }
        Action::Scene { id, with_class } => {
            let mut settings =
                lesson::scene(&id).ok_or_else(|| bad_request("the lesson has no such scene"))?;
            let mut seating = if with_class { class.draw_seats() } else { SeatingPlan::default() };
            if with_class {
                let ring = choices::topology(seating.people.len(), "ring");
                ring.and_then(|ring| settings.set("topology", &ring)).map_err(bad_request)?;
            }
            seating.scene = Some(id);
            state.request_run(settings, seating).map_err(bad_request)?;
        }
        Action::Question { id, settled } => {
            let missing = || bad_request("the lesson has no such question");
            let question = id.map(|id| lesson::question(&id).ok_or_else(missing)).transpose()?;
            class.poll.show(question, settled);
        }
        Action::Remove { id } => class
            .roster
            .remove(id)
            .then_some(())
            .ok_or_else(|| bad_request("that person has gone"))?,
        Action::Door { open } => class.roster.closed = !open,
        Action::StandIn {} => class.roster.add_stand_in().map_err(bad_request)?,
        Action::Address { address } => {
            let foreign = || bad_request("this machine does not have that address");
            class.pick_address(address).then_some(()).ok_or_else(foreign)?
        }
        Action::Measure { on } => {
            class.measure = on;
            state.cursor.stops_always = class.measures_by_hand();
        }
    }
    Ok(())
}

fn check_code(dashboard: &Dashboard, from: IpAddr, code: &str) -> Result<(), Refusal> {
    let checked =
        classroom(&mut dashboard.state().class)?.code.check(from, code.as_bytes(), Instant::now());
    checked.map_err(|refusal| match refusal {
        join_code::Refusal::Wrong => Refusal(StatusCode::FORBIDDEN, refusal.to_string()),
        join_code::Refusal::TooFast => Refusal(StatusCode::TOO_MANY_REQUESTS, refusal.to_string()),
    })
}

/// Gives a student the command for laptops to copy, as its pin is too long to type.
async fn laptop(
    State(dashboard): State<Dashboard>,
    Extension(Remote(from)): Extension<Remote>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Json<Value>, Refusal> {
    let Laptop { code } = serde_json::from_slice(&body).map_err(bad_request)?;
    check_code(&dashboard, from, &code)?;
    let browser = http::text(&headers, header::USER_AGENT).unwrap_or_default();
    let shell = if browser.contains("Windows") { Shell::PowerShell } else { Shell::Posix };
    Ok(Json(json!({"line": classroom(&mut dashboard.state().class)?.laptop_line(shell)})))
}

async fn join(
    State(dashboard): State<Dashboard>,
    Extension(Remote(from)): Extension<Remote>,
    body: Bytes,
) -> Result<Json<Value>, Refusal> {
    let Join { code, nickname } = serde_json::from_slice(&body).map_err(bad_request)?;
    check_code(&dashboard, from, &code)?;
    let added = dashboard.change(|state| {
        classroom(&mut state.class).map(|class| class.roster.add_phone(&nickname))
    })?;
    let key = added.map_err(|refusal| {
        let status = match refusal {
            roster::Refusal::Closed | roster::Refusal::Removed => StatusCode::FORBIDDEN,
            roster::Refusal::Full | roster::Refusal::Taken => StatusCode::CONFLICT,
            roster::Refusal::BadName(_) => StatusCode::BAD_REQUEST,
        };
        Refusal(status, refusal.to_string())
    })?;
    Ok(Json(json!({"key": key})))
}

fn unknown_phone() -> Refusal {
    Refusal(StatusCode::UNAUTHORIZED, "this phone is not in the class".into())
}

fn phone(dashboard: &Dashboard, headers: &HeaderMap) -> Result<u64, Refusal> {
    classroom(&mut dashboard.state().class)?
        .roster
        .see_phone(http::bearer(headers))
        .ok_or_else(unknown_phone)
}

/// Returns a phone's view with its version. The version is a hash of the view, so that not even the
/// timing of a response reveals anything about other people.
fn versioned_view(state: &RunState, id: u64) -> Option<Value> {
    let (mut view, mut hasher) =
        (state.class.as_ref()?.view(id, &state.cursor)?, DefaultHasher::new());
    view.hash(&mut hasher);
    view["version"] = format!("{:016x}", hasher.finish()).into();
    Some(view)
}

async fn view(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
    Query(PollQuery { seen }): Query<PollQuery>,
) -> Result<Json<Value>, Refusal> {
    let id = phone(&dashboard, &headers)?;
    let differs =
        |state: &RunState| versioned_view(state, id).is_none_or(|view| view["version"] != seen);
    let _ = tokio::time::timeout(POLL_TIMEOUT, dashboard.until(differs)).await;
    versioned_view(&dashboard.state(), id).map(Json).ok_or_else(unknown_phone)
}

async fn measure(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
) -> Result<Json<Value>, Refusal> {
    let id = phone(&dashboard, &headers)?;
    dashboard.change(|RunState { class, cursor, .. }| {
        class.iter_mut().for_each(|class| class.press(id, cursor))
    });
    versioned_view(&dashboard.state(), id).map(Json).ok_or_else(unknown_phone)
}

async fn vote(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Json<Value>, Refusal> {
    let id = phone(&dashboard, &headers)?;
    let Vote { question, choice } = serde_json::from_slice(&body).map_err(bad_request)?;
    let counted = dashboard.change(|state| {
        classroom(&mut state.class).map(|class| class.poll.vote(id, &question, choice))
    })?;
    counted.map_err(|error| match error {
        VoteError::NoSuchChoice => bad_request(error),
        _ => Refusal(StatusCode::CONFLICT, error.to_string()),
    })?;
    versioned_view(&dashboard.state(), id).map(Json).ok_or_else(unknown_phone)
}
