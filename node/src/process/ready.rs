//! Waiting for sockets. A node is woken tens of times a round with cold caches, and one `poll` touches far
//! less memory than a turn of an async runtime.

use std::io;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;

/// Waits until one of the sockets can be read, or written. Returns the place of the first that can, counted
/// through both lists, or `None` if the time has run out.
pub fn first(
    to_read: &[BorrowedFd<'_>],
    to_write: &[BorrowedFd<'_>],
    patience: Option<Duration>,
) -> io::Result<Option<usize>> {
    let reading = to_read.iter().map(|socket| PollFd::new(socket, PollFlags::IN));
    let writing = to_write.iter().map(|socket| PollFd::new(socket, PollFlags::OUT));
    let mut sockets: Vec<PollFd> = reading.chain(writing).collect();
    let patience = patience.map(Timespec::try_from).transpose().map_err(io::Error::other)?;
    retry_on_intr(|| poll(&mut sockets, patience.as_ref()))?;
    Ok(sockets.iter().position(|socket| !socket.revents().is_empty()))
}
