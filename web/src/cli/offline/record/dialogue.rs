//! Takes the kit's console from any state to the start of a graded run.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use upright_grader::base::gains::GainsError;

use super::port::{Port, STOP_KEY};
use super::progress::{Progress, RUN_BEGINS, printable};
use crate::cli::offline::output::list;

const MENU: &str = "Mode Selection";
/// A damaged image repeats its message within this many seconds.
const GREETINGS: u32 = 5;
const GREETING_WAIT: Duration = Duration::from_secs(1);
const ANSWER_WAIT: Duration = Duration::from_secs(5);
/// More than the console's longest series of questions.
const MAX_QUESTIONS: usize = 16;

enum Reply {
    /// What the kit asks for, such as `Rotor Kp`.
    Question(String),
    Started,
}

struct Console<'a> {
    port: &'a mut Port,
    /// Everything since the last keys were sent.
    heard: Vec<u8>,
    /// What the kit last said about a rotor that an emergency stop left off its centre.
    off_centre: Option<String>,
}

/// Returns the first bytes of the run. With no gains, it uses those in the image.
pub(super) fn start_graded_run(
    port: &mut Port,
    gains: &[f32],
    swing_up: bool,
    progress: &Progress,
) -> anyhow::Result<Vec<u8>> {
    let heard = Vec::new();
    let mut console = Console {
        port,
        heard,
        off_centre: None,
    };
    let question = console.greet(progress)?;
    if !question.contains(MENU) {
        console.abandon(question)?;
        let question = console.greet(progress)?;
        ensure!(question.contains(MENU), console.port.unanswered());
    }
    console.wait_until_centred(progress)?;
    // `n` and `w` ask for gains whether or not the image has its own.
    let mode = match (swing_up, gains.is_empty()) {
        (false, true) => "r\r",
        (false, false) => "n\r",
        (true, true) => "u\r",
        (true, false) => "w\r",
    };
    let first = match console.answer(mode)? {
        Reply::Started if gains.is_empty() => return Ok(console.heard),
        Reply::Started => bail!("{}: leave out --gains", GainsError::NoneWanted),
        Reply::Question(first) => first,
    };
    if first.contains(MENU) {
        ensure!(swing_up, console.port.unanswered());
        ensure!(
            !String::from_utf8_lossy(&console.heard).contains("no swing-up"),
            "this lab's pendulum hangs, so it has no swing-up: leave out --swing-up"
        );
        bail!("this firmware is too old to swing up: download yours again and flash it");
    }
    // One gain alone would be taken as the first of several, and no lab has just one.
    if gains.len() > 1 {
        // `Debug` gives a tiny number an exponent, so that the list fits the console's line.
        let typed = list(gains.iter().map(|gain| format!("{gain:?}")));
        if let Reply::Started = console.answer(&format!("{typed}\r"))? {
            return Ok(console.heard);
        }
    }
    let names = console.abandon(first)?;
    ensure!(
        names.len() != gains.len(),
        "the gains were damaged on their way to the kit: check its USB cable and try again"
    );
    bail!(
        "this lab takes {} gains ({}), but {} were given: list them with --gains=G,G,…",
        names.len(),
        names.join(", "),
        gains.len()
    )
}

impl Console<'_> {
    /// Stops any run, spoils any half-typed line, and returns the question that the kit then asks.
    /// No prompt accepts `?1`, and its echo tells the reply from older output.
    fn greet(&mut self, progress: &Progress) -> anyhow::Result<String> {
        for attempt in 1..=GREETINGS {
            let echo = format!("?{attempt}\r");
            let reply = self.exchange(&format!("{STOP_KEY}{echo}"), &echo, GREETING_WAIT)?;
            if let Some(Reply::Question(question)) = reply {
                return Ok(question);
            }
            let heard = String::from_utf8_lossy(&self.heard);
            if let Some(stop) = heard.lines().find(|line| line.starts_with("# stop ")) {
                if let Some(why) = (["# stop config: ", "# stop image: "].iter())
                    .find_map(|start| stop.strip_prefix(start))
                {
                    bail!("the kit cannot run. {}", printable(why));
                }
                progress.say("Stopped the run that was under way.");
            }
        }
        bail!(self.port.unanswered())
    }

    /// Passes on the kit's request to centre the rotor and, if someone is there, waits for them.
    fn wait_until_centred(&mut self, progress: &Progress) -> anyhow::Result<()> {
        let Some(request) = self.off_centre.take() else {
            return Ok(());
        };
        progress.say(&request);
        if !std::io::stdin().is_terminal() {
            return Ok(());
        }
        progress.say("Press Enter when it is centred.");
        // Ctrl-C only sets a flag, so the keyboard is read elsewhere while that is watched.
        let typed = std::thread::spawn(|| std::io::stdin().read_line(&mut String::new()));
        while !typed.is_finished() {
            self.check_interrupt()?;
            self.port.read()?;
        }
        Ok(())
    }

    fn check_interrupt(&self) -> anyhow::Result<()> {
        ensure!(
            !self.port.is_interrupted(),
            "interrupted before the run began"
        );
        Ok(())
    }

    /// The console has no way back to its menu but through a run. So this answers 0 to each
    /// question, with a stop key behind it: the run ends before its first step. Returns the
    /// questions.
    fn abandon(&mut self, question: String) -> anyhow::Result<Vec<String>> {
        let mut questions = vec![question];
        while questions.len() < MAX_QUESTIONS {
            match self.answer(&format!("0\r{STOP_KEY}"))? {
                Reply::Question(next) => questions.push(next),
                Reply::Started => return Ok(questions),
            }
        }
        bail!(self.port.unanswered())
    }

    fn answer(&mut self, keys: &str) -> anyhow::Result<Reply> {
        let reply = self.exchange(keys, "", ANSWER_WAIT)?;
        reply.with_context(|| self.port.unanswered())
    }

    /// Sends `keys`, and waits for a reply that comes after `echo`.
    fn exchange(
        &mut self,
        keys: &str,
        echo: &str,
        wait: Duration,
    ) -> anyhow::Result<Option<Reply>> {
        self.heard.clear();
        self.port.send(keys)?;
        let sent_at = Instant::now();
        while sent_at.elapsed() < wait {
            self.check_interrupt()?;
            self.heard.extend(self.port.read()?);
            self.port.check_baud()?;
            let heard = String::from_utf8_lossy(&self.heard);
            let mut requests = heard
                .lines()
                .filter_map(|line| line.strip_prefix("# centre: "));
            self.off_centre = requests
                .next_back()
                .map(String::from)
                .or(self.off_centre.take());
            if let Some(reply) = heard.split_once(echo).and_then(|(_, rest)| reply_in(rest)) {
                return Ok(Some(reply));
            }
        }
        Ok(None)
    }
}

fn reply_in(text: &str) -> Option<Reply> {
    if text.contains(RUN_BEGINS) {
        return Some(Reply::Started);
    }
    let question = text.rsplit('\n').next()?.strip_prefix("Enter ")?;
    // Two lines of the menu look like a prompt when they have only partly arrived.
    let question = question
        .strip_suffix(": ")
        .filter(|prompt| !prompt.contains("at prompt"))?;
    Some(Reply::Question(printable(question)))
}
