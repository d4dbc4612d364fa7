//! Logs on standard error, only when `RUST_LOG` asks for them.

use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

/// Starts logging as `RUST_LOG` says: a level such as `debug`, or a list such as `cycledger_node=trace,warn`.
pub fn start() {
    let Some(filter) = std::env::var("RUST_LOG").ok().filter(|filter| !filter.is_empty()) else { return };
    // A value meant for some other program's richer syntax still shows the essentials.
    let targets = filter.parse().unwrap_or_else(|_| Targets::new().with_default(tracing::Level::INFO));
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).log_internal_errors(false);
    // It fails only if logging has been started already.
    let _ = tracing_subscriber::registry().with(targets).with(lines).try_init();
}
