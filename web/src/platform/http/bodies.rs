//! Bounds the time that a request's body may take, and its length.

use std::io;
use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::error::PayloadError;
use actix_web::web::Bytes;
use futures_util::{StreamExt, stream};
use tokio::time::{Instant, timeout};

/// No route keeps this much. It ends those that drain a file which is too large.
const MAX_BYTES: usize = 512 << 20;
/// A whole body may keep us waiting for this many times the longest pause.
const PAUSES_IN_ALL: u32 = 30;

pub(super) fn bounded(payload: Payload, pause: Duration) -> Payload {
    let reader = Reader {
        payload,
        pause,
        seen_bytes: 0,
        patience: pause * PAUSES_IN_ALL,
    };
    let chunks = stream::try_unfold(reader, |mut reader| async move {
        let chunk = reader.next().await?;
        Ok::<_, PayloadError>(chunk.map(|chunk| (chunk, reader)))
    });
    let payload = chunks.fuse().boxed_local();
    Payload::Stream { payload }
}

struct Reader {
    payload: Payload,
    pause: Duration,
    seen_bytes: usize,
    /// Spent only on waiting for the sender.
    patience: Duration,
}

impl Reader {
    async fn next(&mut self) -> Result<Option<Bytes>, PayloadError> {
        let began = Instant::now();
        let next = timeout(self.pause.min(self.patience), self.payload.next()).await;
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
        Ok(Some(chunk))
    }
}
