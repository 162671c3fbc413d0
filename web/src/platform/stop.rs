//! The request to stop, which every long-running task watches.

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

/// Set by SIGINT or SIGTERM. Made before PostgreSQL starts, so that neither can orphan it.
#[derive(Clone)]
pub(crate) struct Stop(watch::Receiver<bool>);

impl Stop {
    pub(crate) fn on_signal() -> std::io::Result<Self> {
        let (sender, receiver) = watch::channel(false);
        let kinds = [SignalKind::interrupt(), SignalKind::terminate()];
        for kind in kinds {
            let (mut signal, sender) = (signal(kind)?, sender.clone());
            tokio::spawn(async move {
                signal.recv().await;
                sender.send_replace(true);
            });
        }
        Ok(Self(receiver))
    }

    pub(crate) fn is_requested(&self) -> bool {
        *self.0.borrow()
    }

    pub(crate) async fn requested(&self) {
        // An error means that the runtime is closing, which is a stop too.
        let _ = self.0.clone().wait_for(|&stop| stop).await;
    }
}
