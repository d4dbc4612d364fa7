//! Waiting for sockets that the runtime does not watch otherwise.

use std::future::poll_fn;
use std::io;
use std::os::fd::BorrowedFd;
use std::task::Poll;

use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// Returns once one of the sockets can be read, or written.
pub async fn any(to_read: Vec<BorrowedFd<'_>>, to_write: Vec<BorrowedFd<'_>>) -> io::Result<()> {
    let to_read = watch(to_read, Interest::READABLE)?;
    let to_write = watch(to_write, Interest::WRITABLE)?;
    poll_fn(|context| {
        let ready = to_read.iter().any(|socket| socket.poll_read_ready(context).is_ready())
            || to_write.iter().any(|socket| socket.poll_write_ready(context).is_ready());
        if ready { Poll::Ready(Ok(())) } else { Poll::Pending }
    })
    .await
}

#[allow(deprecated, reason = "it is unsound only for types that can close their descriptor early")]
fn watch(sockets: Vec<BorrowedFd<'_>>, interest: Interest) -> io::Result<Vec<AsyncFd<BorrowedFd<'_>>>> {
    sockets.into_iter().map(|socket| AsyncFd::with_interest(socket, interest)).collect()
}
