//! Holds a file while it arrives, in such a way that a slow sender keeps nobody else waiting.
//!
//! A small file stays in memory if there is room at that moment. Any other goes to a temporary
//! file. Only when the whole request has arrived does it wait for memory, and then only for
//! requests that the server itself is working on.

use std::sync::Arc;

use actix_web::{HttpMessage, HttpRequest};
use anyhow::Context;
use tokio::fs::File;
use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Pass;
use crate::platform::app::AppData;

/// Several times an ordinary log.
const SMALL_BYTES: usize = 4 << 20;

#[derive(Clone)]
pub(crate) struct UploadMemory {
    /// For small files while they arrive. Nothing ever waits for it.
    arriving_bytes: Arc<Semaphore>,
    /// For complete files that are read back from disk.
    working_bytes: Arc<Semaphore>,
    size_bytes: u32,
}

impl UploadMemory {
    pub(crate) fn new(size_mib: u16) -> Self {
        let size_bytes = u32::from(size_mib.min(4095)) << 20;
        let pool = || Arc::new(Semaphore::new(size_bytes as usize));
        Self {
            arriving_bytes: pool(),
            working_bytes: pool(),
            size_bytes,
        }
    }
}

/// Kept with the request, so that the memory is spoken for until the handler is done.
#[derive(Default)]
struct Held(Vec<OwnedSemaphorePermit>);

pub(crate) struct Spool {
    request: HttpRequest,
    memory: UploadMemory,
    bytes: Vec<u8>,
    permits: Vec<OwnedSemaphorePermit>,
    file: Option<File>,
    length: usize,
}

impl Spool {
    pub(crate) fn new(request: &HttpRequest) -> anyhow::Result<Self> {
        let app: &AppData = request.app_data().context("the app's state is missing")?;
        Ok(Self {
            request: request.clone(),
            memory: app.upload_memory.clone(),
            bytes: Vec::new(),
            permits: Vec::new(),
            file: None,
            length: 0,
        })
    }

    pub(crate) fn length(&self) -> usize {
        self.length
    }

    pub(crate) async fn push(&mut self, chunk: &[u8]) -> anyhow::Result<()> {
        self.length += chunk.len();
        if self.file.is_none() && self.length <= SMALL_BYTES {
            let room = self.memory.arriving_bytes.clone();
            if let Ok(permit) = room.try_acquire_many_owned(chunk.len().try_into()?) {
                match self.permits.first_mut() {
                    Some(held) => held.merge(permit),
                    None => self.permits.push(permit),
                }
                self.bytes.extend_from_slice(chunk);
                return Ok(());
            }
        }
        let written = self.write(chunk).await;
        written.context(
            "cannot keep an upload in the temporary folder; check TMPDIR and its free space",
        )
    }

    async fn write(&mut self, chunk: &[u8]) -> std::io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            // It has no name, so it goes when it is closed, however the process ends.
            None => self.file.insert(File::from_std(tempfile::tempfile()?)),
        };
        file.write_all(&std::mem::take(&mut self.bytes)).await?;
        self.permits.clear();
        file.write_all(chunk).await
    }

    /// Call it only when nothing more will be read from the request.
    pub(crate) async fn into_bytes(mut self) -> anyhow::Result<Vec<u8>> {
        if let Some(mut file) = self.file {
            let turn = self.request.extensions().get::<Pass>().map(Pass::turn);
            if let Some(turn) = turn {
                self.permits.push(turn.acquire_owned().await?);
            }
            // A file larger than the whole memory takes all of it.
            let wanted = self.memory.size_bytes.min(self.length.try_into()?);
            self.permits
                .push(self.memory.working_bytes.acquire_many_owned(wanted).await?);
            file.flush().await?;
            file.rewind().await?;
            self.bytes = vec![0; self.length];
            file.read_exact(&mut self.bytes).await?;
        }
        let mut extensions = self.request.extensions_mut();
        extensions
            .get_or_insert_with(Held::default)
            .0
            .extend(self.permits);
        Ok(self.bytes)
    }
}
