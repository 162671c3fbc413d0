//! Bounds the time that a request's body may take, and the memory that all bodies hold together.
//!
//! Memory is charged as bytes arrive, so claiming a great length reserves nothing. When it runs
//! out, uploads wait and are not refused. One at a time may then overdraw and finish, or uploads
//! that had each read a part would wait for one another for ever.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::error::PayloadError;
use actix_web::web::Bytes;
use futures_util::{StreamExt, stream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout};

/// The size of the largest plain form. Signing in never waits behind uploads.
const FREE_BYTES: usize = 256 << 10;
/// No route keeps this much. It ends those that drain a file which is too large.
const MAX_BYTES: usize = 512 << 20;
/// A whole body may keep us waiting for this many times the longest pause.
const PAUSES_IN_ALL: u32 = 30;

#[derive(Clone)]
pub(crate) struct BodyLimits {
    memory_bytes: Arc<Semaphore>,
    overdraft: Arc<Semaphore>,
    pause: Duration,
}

/// A request's share of the memory. Keep it until the handler is done with the body.
pub(super) type Share = Rc<RefCell<Vec<OwnedSemaphorePermit>>>;

impl BodyLimits {
    pub(crate) fn new(memory_bytes: usize, pause: Duration) -> Self {
        Self {
            memory_bytes: Arc::new(Semaphore::new(memory_bytes)),
            overdraft: Arc::new(Semaphore::new(1)),
            pause,
        }
    }

    pub(super) fn apply(&self, payload: Payload) -> (Payload, Share) {
        let share = Share::default();
        let reader = Reader {
            payload,
            limits: self.clone(),
            share: share.clone(),
            seen_bytes: 0,
            patience: self.pause * PAUSES_IN_ALL,
            is_overdrawn: false,
        };
        let chunks = stream::try_unfold(reader, |mut reader| async move {
            let chunk = reader.next().await?;
            Ok::<_, PayloadError>(chunk.map(|chunk| (chunk, reader)))
        });
        let payload = chunks.fuse().boxed_local();
        (Payload::Stream { payload }, share)
    }
}

struct Reader {
    payload: Payload,
    limits: BodyLimits,
    share: Share,
    seen_bytes: usize,
    /// Spent only on waiting for the sender, not on waiting for memory.
    patience: Duration,
    is_overdrawn: bool,
}

impl Reader {
    async fn next(&mut self) -> Result<Option<Bytes>, PayloadError> {
        let began = Instant::now();
        let next = timeout(self.limits.pause.min(self.patience), self.payload.next()).await;
        self.patience = self.patience.saturating_sub(began.elapsed());
        let stalled = |_| io::Error::new(io::ErrorKind::TimedOut, "the connection stalled");
        let Some(chunk) = next.map_err(stalled).map_err(PayloadError::Io)? else {
            return Ok(None);
        };
        let chunk = chunk?;
        self.seen_bytes += chunk.len();
        if self.seen_bytes > MAX_BYTES {
            return Err(PayloadError::Overflow);
        }
        if self.seen_bytes > FREE_BYTES && !self.is_overdrawn {
            self.charge(u32::try_from(chunk.len()).unwrap_or(u32::MAX))
                .await;
        }
        Ok(Some(chunk))
    }

    async fn charge(&mut self, bytes: u32) {
        let limits = self.limits.clone();
        tokio::select! {
            biased;
            Ok(permit) = limits.memory_bytes.acquire_many_owned(bytes) => {
                let mut share = self.share.borrow_mut();
                match share.first_mut() {
                    Some(held) => held.merge(permit),
                    None => share.push(permit),
                }
            }
            Ok(permit) = limits.overdraft.acquire_owned() => {
                self.share.borrow_mut().push(permit);
                self.is_overdrawn = true;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn when_memory_is_spent_one_upload_goes_on_and_the_next_waits_but_a_form_does_not() {
        let limits = BodyLimits::new(1 << 20, Duration::from_secs(60));
        let body = |bytes| limits.apply(Payload::from(vec![0; bytes]));
        let is_read = |body: &mut (Payload, Share)| body.0.next().now_or_never().is_some();
        let [mut first, mut overdrawn, mut waiting] = [1 << 20; 3].map(body);
        assert!(is_read(&mut first));
        assert!(is_read(&mut overdrawn));
        assert!(!is_read(&mut waiting));
        assert!(is_read(&mut body(1000)));
        drop(first);
        assert!(is_read(&mut waiting));
    }
}
