//! Runs heavy work off the request threads.

use std::sync::LazyLock;

use tokio::sync::Semaphore;

/// A task a core: a class signing in at once must not run a thousand 19 MiB hashes together.
/// At least two, so that publishing a large assignment does not stop everything else.
static SLOTS: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(cores().max(2)));

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub(crate) async fn run<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> anyhow::Result<T> {
    let slot = SLOTS.acquire().await?;
    // The slot goes with the work, which carries on even if the browser gives up.
    let task = tokio::task::spawn_blocking(move || {
        let _slot = slot;
        work()
    });
    Ok(task.await?)
}

/// [`run`], for work that can itself fail.
pub(crate) async fn try_run<T: Send + 'static, E: Into<anyhow::Error> + Send + 'static>(
    work: impl FnOnce() -> Result<T, E> + Send + 'static,
) -> anyhow::Result<T> {
    run(work).await?.map_err(Into::into)
}
