//! The lesson of `docs/class.md`: its chapters for the page, and its scenes as runs.

mod chapters;

use std::sync::mpsc;

use qle_local::run_in_process;
use qle_proto::Round;
use qle_report::{Observer, Trace, trace};
use qle_scenario::{InputError, RunError, Settings};
use serde_json::{Map, Value, json};

use self::chapters::Lesson;
pub(crate) use self::chapters::Question;
use crate::replay;

const TEXT: &str = include_str!("../../../../docs/class.md");

fn lesson() -> Result<Lesson, InputError> {
    chapters::parse(TEXT).map_err(|error| error.at("docs/class.md"))
}

/// The chapters and their pages, as `web/lesson.js` reads them.
pub fn json() -> String {
    match lesson() {
        Ok(lesson) => json!({"chapters": lesson.chapters}),
        Err(error) => json!({"error": error.to_string()}),
    }
    .to_string()
}

/// Returns the settings of the scene that a lesson page refers to by `id`.
pub fn scene(id: &str) -> Option<Settings> {
    lesson().ok()?.scenes.remove(id)
}

/// Returns the question that a lesson page refers to by `id`.
pub(crate) fn question(id: &str) -> Option<Question> {
    questions().find(|question| question.id == id)
}

/// Returns every question, in the order of the lesson.
pub(crate) fn questions() -> impl Iterator<Item = Question> {
    lesson().into_iter().flat_map(Lesson::into_questions)
}

/// Returns an HTML page of the chapters, with every scene as a replay. The output is deterministic.
pub fn offline_page() -> Result<String, RunError> {
    let Lesson { chapters, scenes } = lesson()?;
    let mut replays = Map::new();
    for (id, settings) in scenes {
        replays.insert(id, record(&settings)?.into());
    }
    Ok(replay::page("lesson-data", &json!({"chapters": chapters, "replays": replays}).to_string()))
}

struct Recorder(Trace);

impl Observer for Recorder {
    fn reached(&mut self, _: Round) {}

    fn trace(&mut self) -> Option<&mut Trace> {
        Some(&mut self.0)
    }
}

/// The lines of a scene's trace.
fn record(settings: &Settings) -> Result<Vec<Value>, RunError> {
    let scenario = settings.resolve()?;
    let (sender, lines) = mpsc::channel();
    let subscriber = Box::new(move |line: &Value, _: String| drop(sender.send(line.clone())));
    run_in_process(&scenario, &mut Recorder(Trace::new(&scenario, None, Some(subscriber))))?;
    let without_timing = |mut line: Value| {
        if let Some(seconds) = line.pointer_mut("/report/runtime/run_s") {
            *seconds = 0.into();
        }
        line
    };
    Ok([trace::header(&scenario)].into_iter().chain(lines.try_iter().map(without_timing)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_of_a_chapter_is_a_scene_that_runs() {
        let scenes = lesson().unwrap().scenes;
        assert_eq!(scenes.len(), TEXT.matches(" --dashboard").count());
        for id in scenes.keys() {
            let lines = record(&scene(id).unwrap()).unwrap();
            assert_eq!(lines.last().unwrap()["type"], "verdict", "{id}");
        }
        assert!(scene("0.0").is_none());
    }

    #[test]
    fn every_chapter_asks_the_room() {
        for chapter in 1..=lesson().unwrap().chapters.len() {
            assert!(question(&format!("{chapter}.1")).unwrap().choices.len() >= 2);
        }
    }

    #[test]
    fn always_picking_one_place_gets_fewer_than_half_of_the_questions_right() {
        let rights = Vec::from_iter(questions().map(|question| question.right));
        assert_eq!(rights.len(), TEXT.matches("**Question.**").count());
        for place in 0..3 {
            let hits = rights.iter().filter(|&&right| right == place).count();
            assert!(hits > 0 && 2 * hits < rights.len(), "{rights:?}");
        }
    }

    #[test]
    fn no_scene_sends_a_qubit_again() {
        let mut outages = 0;
        for settings in lesson().unwrap().scenes.values() {
            let lines = record(settings).unwrap();
            for outage in lines.iter().filter(|line| line["kind"] == "cut") {
                let is_in_that_round = |line: &&Value| line["round"] == outage["round"];
                assert!(
                    lines.iter().filter(is_in_that_round).all(|line| line["type"] != "transfer")
                );
                outages += 1;
            }
        }
        assert!(outages > 0);
    }
}
