//! The orchestrator's end of a control link. Sending never waits, so a stopped node holds up no other.

use std::io::{self, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use borsh::BorshSerialize;
use cycledger_node::process::control::{self, Answer};
use cycledger_protocol::NodeId;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::sync::mpsc;
use tokio::task::AbortHandle;

/// A node gets one order a tick and, at most, one frame to collect and one address from each peer.
const QUEUED_INSTRUCTIONS: usize = 4 << NodeId::BITS;

/// An answer, or why it could not be read, and who gave it.
pub struct Heard {
    pub node: NodeId,
    pub incarnation: u32,
    pub answer: io::Result<Answer>,
}

pub struct Link {
    outgoing: mpsc::Sender<Vec<u8>>,
    reader: AbortHandle,
}

impl Link {
    /// Passes all that the node says on `stream` to `heard`.
    pub fn new(
        stream: UnixStream,
        (node, incarnation): (NodeId, u32),
        heard: mpsc::Sender<Heard>,
    ) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        let writer = Arc::new(stream);
        let reader = watch(Arc::clone(&writer), Interest::READABLE)?;
        let (outgoing, queue) = mpsc::channel(QUEUED_INSTRUCTIONS);
        tokio::spawn(write(writer, queue, (node, incarnation), heard.clone()));
        let reader = tokio::spawn(read(reader, node, incarnation, heard)).abort_handle();
        Ok(Self { outgoing, reader })
    }

    /// Queues a value. That a node is gone is learnt from its exit status, not from here.
    pub fn send(&self, value: &impl BorshSerialize) -> io::Result<()> {
        let mut bytes = Vec::new();
        control::encode(value, &mut bytes)?;
        match self.outgoing.try_send(bytes) {
            Err(mpsc::error::TrySendError::Full(_)) => Err(io::Error::other("a node's control link is full")),
            _ => Ok(()),
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.reader.abort();
    }
}

/// A link is watched for room only while it is full. Otherwise each read by a node would wake this thread.
#[allow(deprecated, reason = "it is unsound only for types that can close their descriptor early")]
fn watch(stream: Arc<UnixStream>, interest: Interest) -> io::Result<AsyncFd<Arc<UnixStream>>> {
    AsyncFd::with_interest(stream, interest)
}

async fn write(
    stream: Arc<UnixStream>,
    mut queue: mpsc::Receiver<Vec<u8>>,
    (node, incarnation): (NodeId, u32),
    heard: mpsc::Sender<Heard>,
) {
    while let Some(mut bytes) = queue.recv().await {
        // One write, so that the node is woken once.
        while let Ok(more) = queue.try_recv() {
            bytes.extend(more);
        }
        match write_all(&stream, &bytes).await {
            Ok(()) => {}
            Err(error) if matches!(error.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) => {
                return;
            }
            Err(error) => return drop(heard.send(Heard { node, incarnation, answer: Err(error) }).await),
        }
    }
}

async fn write_all(mut stream: &UnixStream, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match stream.write(bytes) {
            Ok(count) => bytes = &bytes[count..],
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                drop(watch(Arc::new(stream.try_clone()?), Interest::WRITABLE)?.writable().await?);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

async fn read(stream: AsyncFd<Arc<UnixStream>>, node: NodeId, incarnation: u32, heard: mpsc::Sender<Heard>) {
    let mut answers = control::Reader::default();
    while let Some(answer) = next_answer(&stream, &mut answers).await.transpose() {
        let garbled = answer.is_err();
        if heard.send(Heard { node, incarnation, answer }).await.is_err() || garbled {
            return;
        }
    }
}

/// `None` once the node is gone.
async fn next_answer(
    stream: &AsyncFd<Arc<UnixStream>>,
    answers: &mut control::Reader,
) -> io::Result<Option<Answer>> {
    loop {
        if let Some(answer) = answers.take()? {
            return Ok(Some(answer));
        }
        let mut readiness = stream.readable().await?;
        match answers.fill(&**stream.get_ref()) {
            Ok(false) => return Ok(None),
            Ok(true) if answers.is_full() => {}
            Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
            // A short read has emptied the socket, so no second call has to find that out.
            _ => readiness.clear_ready(),
        }
    }
}
