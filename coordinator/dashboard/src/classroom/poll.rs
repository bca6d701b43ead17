//! The room's votes on the lesson's questions. A phone's vote is sent only to that phone.

use std::collections::HashMap;
use std::io;

use qle_text::spreadsheet_text;
use serde_json::{Value, json};

use crate::lesson::Question;

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum VoteError {
    #[error("the vote on this question is over")]
    Closed,
    #[error("the question has no such choice")]
    NoSuchChoice,
    #[error("this phone has already voted on this question")]
    AlreadyVoted,
}

#[derive(Default)]
pub(crate) struct Poll {
    shown: Option<Question>,
    /// Whether the answer is out, so that no more votes are taken.
    is_settled: bool,
    /// Each person's choice, by the question's id. Votes are kept when the teacher turns back a
    /// page.
    votes: HashMap<String, HashMap<u64, usize>>,
}

impl Poll {
    /// Puts a question on the phones, or takes it away.
    pub fn show(&mut self, question: Option<Question>, is_settled: bool) {
        (self.shown, self.is_settled) = (question, is_settled);
    }

    /// Counts a person's first vote. Repeating the same vote is not an error, since the first
    /// response may have been lost.
    pub fn vote(&mut self, person: u64, id: &str, choice: usize) -> Result<(), VoteError> {
        let open = self.shown.as_ref().filter(|question| question.id == id && !self.is_settled);
        if choice >= open.ok_or(VoteError::Closed)?.choices.len() {
            return Err(VoteError::NoSuchChoice);
        }
        let first = *self.votes.entry(id.into()).or_default().entry(person).or_insert(choice);
        if first == choice { Ok(()) } else { Err(VoteError::AlreadyVoted) }
    }

    pub fn has_votes(&self) -> bool {
        !self.votes.is_empty()
    }

    /// How many have made each choice.
    fn counts(&self, question: &Question) -> Vec<usize> {
        let mut counts = vec![0; question.choices.len()];
        for &choice in self.votes.get(&question.id).into_iter().flat_map(HashMap::values) {
            counts[choice] += 1;
        }
        counts
    }

    /// What the teacher's page is sent: the counts of the question that is shown.
    pub fn status(&self) -> Option<Value> {
        let question = self.shown.as_ref()?;
        Some(json!({"id": question.id, "votes": self.counts(question), "settled": self.is_settled}))
    }

    /// Returns the counts as CSV, with a row for each choice of each question.
    pub fn csv(&self, questions: impl Iterator<Item = Question>) -> io::Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(["chapter", "question", "choice", "right", "votes"])?;
        for question in questions {
            // A spreadsheet would take the whole id for a decimal number or a date.
            let chapter = question.id.split('.').next().unwrap_or_default();
            let text = spreadsheet_text(&question.text);
            for (place, votes) in self.counts(&question).into_iter().enumerate() {
                let choice = spreadsheet_text(&question.choices[place]);
                let right = if place == question.right { "yes" } else { "no" };
                writer.write_record([chapter, &text, &choice, right, &votes.to_string()])?;
            }
        }
        let bytes = writer.into_inner().map_err(csv::IntoInnerError::into_error)?;
        String::from_utf8(bytes).map_err(io::Error::other)
    }

    /// What a person's phone is shown. It has the right choice only once the question is settled.
    pub fn view(&self, person: u64) -> Option<Value> {
        let Question { id, text, choices, right } = self.shown.as_ref()?;
        let chosen = self.votes.get(id).and_then(|votes| votes.get(&person));
        let right = self.is_settled.then_some(right);
        Some(json!({"id": id, "text": text, "choices": choices, "chosen": chosen, "right": right}))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lesson::question;

    #[test]
    fn a_phone_has_one_vote_for_each_question_until_the_answer_is_out() {
        let mut poll = Poll::default();
        assert_eq!(poll.vote(1, "1.1", 0), Err(VoteError::Closed));
        poll.show(question("1.1"), false);
        assert_eq!([poll.vote(1, "1.1", 0), poll.vote(1, "1.1", 0)], [Ok(()), Ok(())]);
        assert_eq!(poll.vote(1, "1.1", 1), Err(VoteError::AlreadyVoted));
        assert_eq!(poll.vote(2, "1.1", 9), Err(VoteError::NoSuchChoice));
        assert_eq!(poll.vote(2, "2.1", 0), Err(VoteError::Closed));
        assert!(poll.view(1).unwrap()["right"].is_null());

        poll.show(question("2.1"), false);
        assert_eq!(poll.vote(1, "2.1", 1), Ok(()));
        poll.show(question("1.1"), true);
        assert_eq!(poll.vote(2, "1.1", 1), Err(VoteError::Closed));
        let votes = &poll.status().unwrap()["votes"];
        assert_eq!([&votes[0], &votes[1], &poll.view(1).unwrap()["chosen"]], [1, 0, 0]);
        assert!(poll.view(2).unwrap()["right"].is_u64());
    }

    #[test]
    fn the_csv_counts_each_choice_and_keeps_its_cells_text() {
        let choices = vec!["-1".into(), "Yes, \"one\"".into()];
        let asked = Question { id: "2.10".into(), text: "=1+1".into(), choices, right: 0 };
        let mut poll = Poll::default();
        poll.show(Some(asked.clone()), false);
        for person in [7, 8] {
            poll.vote(person, "2.10", 1).unwrap();
        }
        let csv = poll.csv([asked].into_iter()).unwrap();
        let rows = [
            "chapter,question,choice,right,votes",
            "2,'=1+1,'-1,yes,0",
            r#"2,'=1+1,"Yes, ""one""",no,2"#,
        ];
        assert_eq!(Vec::from_iter(csv.lines()), rows);
    }
}
