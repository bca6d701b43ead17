//! Reads the lesson's Markdown. A comment in `docs/class.md` gives the rules.

use std::collections::BTreeMap;

use qle_scenario::input::number;
use qle_scenario::{InputError, Settings};
use serde::Serialize;

#[derive(Default)]
pub(super) struct Lesson {
    pub chapters: Vec<Chapter>,
    /// The scenes by id. `2.1` is the first scene of the second chapter.
    pub scenes: BTreeMap<String, Settings>,
}

impl Lesson {
    /// Returns each question once, in the order of the lesson.
    pub fn into_questions(self) -> impl Iterator<Item = Question> {
        let pages = self.chapters.into_iter().flat_map(|chapter| chapter.pages);
        pages.filter(Page::asks).filter_map(|page| page.question)
    }
}

/// What the room votes on.
#[derive(Clone, Serialize)]
pub(crate) struct Question {
    /// The question's id. `2.1` is the first question of the second chapter.
    pub id: String,
    pub text: String,
    /// The choices, in the shuffled order that every screen shows.
    pub choices: Vec<String>,
    /// The index of the right choice.
    pub right: usize,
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
    /// The question. It is set both on the page that asks it and on the page that answers it.
    question: Option<Question>,
}

impl Page {
    fn asks(&self) -> bool {
        self.paragraphs.iter().all(|paragraph| paragraph.kind != Kind::Answer)
    }
}

/// What the screen shows beside a page.
#[derive(Clone, Default, Serialize)]
struct Moment {
    scene: String,
    /// The position in the run to show. With neither this nor `until`, the end of the run is shown.
    cursor: Option<Cursor>,
    /// An event to run to, for an event whose round depends on the number of parties.
    until: Option<String>,
    /// The panels that the text speaks of.
    show: Vec<String>,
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

/// The panels that a page may show. `web/focus.css` defines what each shows.
const PANELS: &[&str] = &[
    "network",
    "narration",
    "party",
    "terms",
    "paths",
    "costs",
    "recap",
    "gate",
    "turns",
    "slider",
];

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

/// Parses a chapter's pages. Text before the chapter's first scene is skipped, since it is only for
/// readers of the Markdown file.
fn pages(
    chapter: usize,
    body: &str,
    scenes: &mut BTreeMap<String, Settings>,
) -> Result<Vec<Page>, InputError> {
    let (mut pages, mut scene_count) = (Vec::<Page>::new(), 0);
    let (mut unanswered, mut question_count) = (None::<Question>, 0);
    for block in body.split("\n\n") {
        let block = Vec::from_iter(block.split_whitespace()).join(" ");
        if let Some(command) = block.strip_prefix("```") {
            scene_count += 1;
            let settings = settings(command.trim_end_matches('`').trim())?;
            scenes.insert(format!("{chapter}.{scene_count}"), settings);
            continue;
        } else if block.is_empty() || scene_count == 0 {
            continue;
        } else if block.starts_with("- [") {
            question_count += 1;
            let id = format!("{chapter}.{question_count}");
            unanswered = Some(add_choices(pages.last_mut(), id, &block)?);
            continue;
        }
        let scene = format!("{chapter}.{scene_count}");
        let (moved, text) = match block.strip_prefix("<!-- at ").and_then(|at| at.split_once("-->"))
        {
            Some((directions, text)) => (Some(moment(&scene, directions)?), text.trim()),
            None => (None, block.as_str()),
        };
        let paragraph = paragraph(text)?;
        let turns = moved.is_some() || matches!(paragraph.kind, Kind::Question | Kind::Answer);
        let last = pages.last().filter(|page| page.moment.scene == scene);
        let unplaced = || InputError::new(format!("scene {scene} begins with no `at` comment"));
        let moment = moved.or(last.map(|page| page.moment.clone())).ok_or_else(unplaced)?;
        let mut page = Page { moment, paragraphs: Vec::new(), question: None };
        if paragraph.kind == Kind::Answer {
            let unasked = || InputError::new("an answer has no question with choices");
            let question = unanswered.take().ok_or_else(unasked)?;
            page.paragraphs.push(Paragraph { kind: Kind::Question, text: question.text.clone() });
            page.question = Some(question);
        }
        page.paragraphs.push(paragraph);
        match pages.last_mut() {
            Some(last) if !turns => last.paragraphs.extend(page.paragraphs),
            _ => pages.push(page),
        }
    }
    match unanswered {
        Some(question) => Err(InputError::new(format!("`{}` has no answer", question.text))),
        None => Ok(pages),
    }
}

/// Gives the question that ends `page` the choices of a task list, in which the right one is
/// ticked.
fn add_choices(page: Option<&mut Page>, id: String, list: &str) -> Result<Question, InputError> {
    let malformed = |cause| InputError::new(format!("the choices `{list}` {cause}"));
    let Some(Page { paragraphs, question: question @ None, .. }) = page else {
        return Err(malformed("follow no question"));
    };
    let [Paragraph { kind: Kind::Question, text }] = &paragraphs[..] else {
        return Err(malformed("follow no question"));
    };
    let items = list.split("- [").skip(1).filter_map(|item| item.split_once("] "));
    let mut items = Vec::from_iter(items.map(|(tick, choice)| (tick, choice.trim())));
    items.sort_by_key(|(_, choice)| shuffle_key(choice, text));
    let ticked = Vec::from_iter((0..items.len()).filter(|&place| items[place].0 == "x"));
    let [right] = ticked[..] else { return Err(malformed("need exactly one tick")) };
    let choices = items.iter().map(|&(_, choice)| choice.into()).collect();
    Ok(question.insert(Question { id, text: text.clone(), choices, right }).clone())
}

/// The key by which a question's choices are shuffled. It is the FNV-1a hash of the words, so the
/// order is the same in every class and on the offline page, and does not depend on the tick.
fn shuffle_key(choice: &str, question: &str) -> u64 {
    let bytes = choice.bytes().chain(question.bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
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
        } else if let Some(panels) = direction.strip_prefix("show ") {
            moment.show = panels.split(' ').map(String::from).collect();
        } else if matches!(direction, "phase" | "won" | "alarm") {
            moment.until = Some(direction.into());
        } else if let Some((round, stop)) = direction.split_once('.') {
            let round = number("the round", round, 0..=u64::MAX)?;
            moment.cursor = Some(Cursor { round, stop: number("the stop", stop, 0..=u64::MAX)? });
        } else if matches!(direction, "lobby" | "election") {
            moment.class = Some(direction.into());
        } else if direction != "end" {
            return Err(InputError::new(format!("`{direction}` is no moment of a run")));
        }
    }
    if let Some(unknown) = moment.show.iter().find(|panel| !PANELS.contains(&panel.as_str())) {
        return Err(InputError::new(format!("`{unknown}` is no panel")));
    } else if moment.show.is_empty() {
        moment.show.push(if moment.party.is_some() { "party" } else { "network" }.into());
    }
    Ok(moment)
}

/// Parses a scene's command. The command must fix the seed, because the lesson's text quotes the
/// run.
fn settings(command: &str) -> Result<Settings, InputError> {
    let malformed = || {
        InputError::new(format!("`{command}` is no scene"))
            .advise("qle run SHAPE --KEY VALUE … --seed SEED --dashboard")
    };
    let flags = command.strip_prefix("qle run ").and_then(|rest| rest.strip_suffix(" --dashboard"));
    let flags = flags.filter(|flags| flags.contains("--seed ")).ok_or_else(malformed)?;
    let (shape, flags) = flags.split_once(' ').ok_or_else(malformed)?;
    let mut settings = Settings::default();
    settings.set("topology", shape)?;
    let mut faults = Vec::new();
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
        "# Title\n\n## 1. One\n\nAside.\n\n```\nqle run ring:5 --seed 4 --dashboard\n```\n\n";

    #[test]
    fn an_answer_is_a_page_after_its_question() {
        let text = format!(
            "{START}<!-- at 2.1, party 3 -->\nSee\nthis.\n\n<!-- live -->\nTry.\n\n\
             **Question.** Why?\n\n- [ ] No\n- [x] So, so\n\n\
             <!-- at won, show recap costs -->\n**Answer.** So.\n\n## Homework\n\nNone.\n"
        );
        let lesson = parse(&text.replace('\n', "\r\n")).unwrap();
        let (cursor, why) =
            (json!({"round": 2, "stop": 1}), json!({"kind": "question", "text": "Why?"}));
        let question =
            json!({"id": "1.1", "text": "Why?", "choices": ["So, so", "No"], "right": 0});
        let pages = json!([
            {"scene": "1.1", "cursor": cursor, "until": null, "party": 3, "class": null,
                "show": ["party"], "question": null, "paragraphs":
                [{"kind": "text", "text": "See this."}, {"kind": "live", "text": "Try."}]},
            {"scene": "1.1", "cursor": cursor, "until": null, "party": 3, "class": null,
                "show": ["party"], "question": question, "paragraphs": [why]},
            {"scene": "1.1", "cursor": null, "until": "won", "party": null, "class": null,
                "show": ["recap", "costs"], "question": question, "paragraphs":
                [why, {"kind": "answer", "text": "So."}]},
        ]);
        assert_eq!(json!(lesson.chapters), json!([{"title": "One", "pages": pages}]));
        assert_eq!(lesson.scenes["1.1"].seed(), 4);
    }

    #[test]
    fn a_mistake_in_the_text_is_named() {
        for (rest, complaint) in [
            ("Text.", "no `at` comment"),
            ("<!-- at dawn -->\nText.", "`dawn` is no moment"),
            ("<!-- at end -->\n**Answer.** So.", "no question"),
            ("<!-- at end -->\n**Question.** Why?\n\n- [ ] A\n- [x] B", "has no answer"),
            ("<!-- at end -->\n**Question.** Why?\n\n- [ ] A\n- [ ] B", "exactly one tick"),
            ("<!-- at end -->\nText.\n\n- [x] A", "follow no question"),
            ("<!-- at end, show all -->\nText.", "`all` is no panel"),
            ("<!-- alive -->\nText.", "means nothing"),
            ("```\nqle run ring:3 --dashboard\n```", "is no scene"),
            ("## 3. Three", "should be chapter 2"),
        ] {
            let error = parse(&format!("{START}{rest}")).err().unwrap().to_string();
            assert!(error.contains(complaint), "{error}");
        }
    }
}
