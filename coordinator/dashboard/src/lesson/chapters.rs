//! Reads the lesson's Markdown. A comment in `docs/classroom.md` gives the rules.

use std::collections::BTreeMap;

use qle_scenario::input::number;
use qle_scenario::{InputError, Settings};
use serde::Serialize;

#[derive(Default)]
pub(super) struct Lesson {
    pub chapters: Vec<Chapter>,
    /// `2.1` is the first scene of the second chapter.
    pub scenes: BTreeMap<String, Settings>,
}

#[derive(Serialize)]
pub(super) struct Chapter {
    title: String,
    pages: Vec<Page>,
}

#[derive(Serialize)]
struct Page {
    #[serde(flatten)]
    moment: Moment,
    paragraphs: Vec<Paragraph>,
}

/// What the screen shows beside a page.
#[derive(Clone, Default, Serialize)]
struct Moment {
    scene: String,
    /// With none, the end of the run.
    cursor: Option<Cursor>,
    party: Option<u32>,
    /// What a live class does in place of the scene.
    class: Option<String>,
}

#[derive(Clone, Serialize)]
struct Cursor {
    round: u64,
    stop: u64,
}

#[derive(Clone, Serialize)]
struct Paragraph {
    kind: Kind,
    text: String,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Text,
    Live,
    Offline,
    Question,
    Answer,
}

const OPENINGS: [(&str, Kind); 4] = [
    ("<!-- live -->", Kind::Live),
    ("<!-- offline -->", Kind::Offline),
    ("**Question.**", Kind::Question),
    ("**Answer.**", Kind::Answer),
];

pub(super) fn parse(text: &str) -> Result<Lesson, InputError> {
    let mut lesson = Lesson::default();
    // A checkout on Windows may have other line ends.
    for section in text.replace('\r', "").split("\n## ").skip(1) {
        let (heading, body) = section.split_once('\n').unwrap_or((section, ""));
        let chapter = lesson.chapters.len() + 1;
        if let Some(title) = heading.strip_prefix(&format!("{chapter}. ")) {
            let pages =
                pages(chapter, body, &mut lesson.scenes).map_err(|error| error.at(title))?;
            lesson.chapters.push(Chapter { title: title.into(), pages });
        } else if heading.starts_with(|first: char| first.is_ascii_digit()) {
            return Err(InputError::new(format!("`{heading}` should be chapter {chapter}")));
        }
    }
    Ok(lesson)
}

/// What comes before a chapter's first scene is for the reader of the file alone.
fn pages(
    chapter: usize,
    body: &str,
    scenes: &mut BTreeMap<String, Settings>,
) -> Result<Vec<Page>, InputError> {
    let (mut pages, mut scene_count) = (Vec::<Page>::new(), 0);
    for block in body.split("\n\n") {
        let block = Vec::from_iter(block.split_whitespace()).join(" ");
        if let Some(command) = block.strip_prefix("```") {
            scene_count += 1;
            let settings = settings(command.trim_end_matches('`').trim())?;
            scenes.insert(format!("{chapter}.{scene_count}"), settings);
            continue;
        } else if block.is_empty() || scene_count == 0 {
            continue;
        }
        let scene = format!("{chapter}.{scene_count}");
        let (moved, text) = match block.strip_prefix("<!-- at ").and_then(|at| at.split_once("-->"))
        {
            Some((directions, text)) => (Some(moment(&scene, directions)?), text.trim()),
            None => (None, block.as_str()),
        };
        let paragraph = paragraph(text)?;
        let last = pages.last();
        let mut paragraphs = Vec::new();
        if paragraph.kind == Kind::Answer {
            // The question stays in sight above its answer.
            let asked = last.and_then(|page| page.paragraphs.last());
            let asked = asked.filter(|asked| asked.kind == Kind::Question);
            paragraphs
                .push(asked.cloned().ok_or_else(|| InputError::new("an answer has no question"))?);
        }
        let turns = moved.is_some() || matches!(paragraph.kind, Kind::Question | Kind::Answer);
        let stayed = last.map(|page| page.moment.clone()).filter(|moment| moment.scene == scene);
        let unplaced = || InputError::new(format!("scene {scene} begins with no `at` comment"));
        let moment = moved.or(stayed).ok_or_else(unplaced)?;
        paragraphs.push(paragraph);
        match pages.last_mut() {
            Some(page) if !turns => page.paragraphs.extend(paragraphs),
            _ => pages.push(Page { moment, paragraphs }),
        }
    }
    Ok(pages)
}

fn paragraph(text: &str) -> Result<Paragraph, InputError> {
    let opened = OPENINGS.iter().find_map(|(mark, kind)| Some((*kind, text.strip_prefix(mark)?)));
    let (kind, text) = opened.unwrap_or((Kind::Text, text));
    if text.contains("<!--") {
        return Err(InputError::new(format!("`{text}` has a comment that means nothing")));
    }
    Ok(Paragraph { kind, text: text.trim().into() })
}

fn moment(scene: &str, directions: &str) -> Result<Moment, InputError> {
    let mut moment = Moment { scene: scene.into(), ..Moment::default() };
    for direction in directions.split(',').map(str::trim) {
        if let Some(seat) = direction.strip_prefix("party ") {
            moment.party = Some(number("the seat", seat, 0..=u32::MAX)?);
        } else if let Some((round, stop)) = direction.split_once('.') {
            let round = number("the round", round, 0..=u64::MAX)?;
            moment.cursor = Some(Cursor { round, stop: number("the stop", stop, 0..=u64::MAX)? });
        } else if matches!(direction, "lobby" | "election") {
            moment.class = Some(direction.into());
        } else if direction != "end" {
            return Err(InputError::new(format!("`{direction}` is no moment of a run")));
        }
    }
    Ok(moment)
}

/// The text quotes the run, so a scene must fix its seed.
fn settings(command: &str) -> Result<Settings, InputError> {
    let malformed = || {
        InputError::new(format!("`{command}` is no scene"))
            .advise("qle run --KEY VALUE … --seed SEED --dashboard")
    };
    let flags = command.strip_prefix("qle run ").and_then(|rest| rest.strip_suffix(" --dashboard"));
    let flags = flags.filter(|flags| flags.contains("--seed ")).ok_or_else(malformed)?;
    let (mut settings, mut faults) = (Settings::default(), Vec::new());
    for pair in Vec::from_iter(flags.split(' ')).chunks(2) {
        match *pair {
            ["--fault", fault] => faults.push(fault),
            [flag, value] => settings.set(flag.strip_prefix("--").ok_or_else(malformed)?, value)?,
            _ => return Err(malformed()),
        }
    }
    settings.set_faults(&faults)?;
    Ok(settings)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const START: &str =
        "# Title\n\n## 1. One\n\nAside.\n\n```\nqle run --seed 4 --dashboard\n```\n\n";

    #[test]
    fn an_answer_is_a_page_after_its_question() {
        let text = format!(
            "{START}<!-- at 2.1, party 3 -->\nSee\nthis.\n\n<!-- live -->\nTry.\n\n\
             **Question.** Why?\n\n<!-- at end -->\n**Answer.** So.\n\n## Homework\n\nNone.\n"
        );
        let lesson = parse(&text.replace('\n', "\r\n")).unwrap();
        let (cursor, why) =
            (json!({"round": 2, "stop": 1}), json!({"kind": "question", "text": "Why?"}));
        let pages = json!([
            {"scene": "1.1", "cursor": cursor, "party": 3, "class": null, "paragraphs":
                [{"kind": "text", "text": "See this."}, {"kind": "live", "text": "Try."}]},
            {"scene": "1.1", "cursor": cursor, "party": 3, "class": null, "paragraphs": [why]},
            {"scene": "1.1", "cursor": null, "party": null, "class": null, "paragraphs":
                [why, {"kind": "answer", "text": "So."}]},
        ]);
        assert_eq!(json!(lesson.chapters), json!([{"title": "One", "pages": pages}]));
        assert_eq!(lesson.scenes["1.1"].seed(), 4);
    }

    #[test]
    fn a_slip_in_the_text_is_named() {
        for (rest, complaint) in [
            ("Text.", "no `at` comment"),
            ("<!-- at dawn -->\nText.", "`dawn` is no moment"),
            ("<!-- at end -->\n**Answer.** So.", "no question"),
            ("<!-- alive -->\nText.", "means nothing"),
            ("```\nqle run --topology ring:3 --dashboard\n```", "is no scene"),
            ("## 3. Three", "should be chapter 2"),
        ] {
            let error = parse(&format!("{START}{rest}")).err().unwrap().to_string();
            assert!(error.contains(complaint), "{error}");
        }
    }
}
