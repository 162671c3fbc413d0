//! How many requests one person may have under way in this process, so that nobody can take up
//! its memory, disk or cores alone.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::Semaphore;

use crate::platform::error::{Error, Result};

const MAX_REQUESTS: usize = 100;
const MAX_UPLOADS: usize = 16;

#[derive(Clone, Default)]
pub(crate) struct Passes(Arc<Mutex<HashMap<i64, Person>>>);

struct Person {
    requests: usize,
    uploads: usize,
    turn: Arc<Semaphore>,
}

/// One request's place in its sender's count, given up when it is dropped.
pub(crate) struct Pass {
    passes: Passes,
    user_id: i64,
    is_upload: bool,
    turn: Arc<Semaphore>,
}

impl Passes {
    fn people(&self) -> MutexGuard<'_, HashMap<i64, Person>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn issue(&self, user_id: i64, is_upload: bool) -> Result<Pass> {
        let mut people = self.people();
        let person = people.entry(user_id).or_insert_with(|| Person {
            requests: 0,
            uploads: 0,
            turn: Arc::new(Semaphore::new(1)),
        });
        if person.requests >= MAX_REQUESTS || (is_upload && person.uploads >= MAX_UPLOADS) {
            return Err(Error::Throttled(
                "Too many of your requests are under way at once, so nothing was changed. \
                 Let them finish or close their tabs, then try again."
                    .into(),
            ));
        }
        person.requests += 1;
        person.uploads += usize::from(is_upload);
        Ok(Pass {
            passes: self.clone(),
            user_id,
            is_upload,
            turn: person.turn.clone(),
        })
    }
}

impl Pass {
    /// One person's large files queue for memory one at a time, so others' can come between.
    pub(super) fn turn(&self) -> Arc<Semaphore> {
        self.turn.clone()
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        let mut people = self.passes.people();
        if let Some(person) = people.get_mut(&self.user_id) {
            person.requests -= 1;
            person.uploads -= usize::from(self.is_upload);
            if person.requests == 0 {
                people.remove(&self.user_id);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_persons_open_uploads_bar_only_their_further_uploads() {
        let passes = Passes::default();
        let mut open: Vec<Pass> = (0..MAX_UPLOADS)
            .map(|_| passes.issue(1, true).unwrap())
            .collect();
        assert!(passes.issue(1, true).is_err());
        assert!(passes.issue(1, false).is_ok() && passes.issue(2, true).is_ok());
        open.pop();
        assert!(passes.issue(1, true).is_ok());
        open.clear();
        assert!(passes.people().is_empty());
    }
}
