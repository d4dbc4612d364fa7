//! The orchestrator's end of a control link. Sending never waits, so a stopped node holds up no other.

use std::io;

use borsh::BorshSerialize;
use cycledger_node::process::control::{self, Answer};
use cycledger_protocol::NodeId;
use tokio::io::AsyncWriteExt;
use tokio::net::UnixStream;
use tokio::net::unix::{OwnedReadHalf, OwnedWriteHalf};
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
        stream: std::os::unix::net::UnixStream,
        (node, incarnation): (NodeId, u32),
        heard: mpsc::Sender<Heard>,
    ) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        let (reader, writer) = UnixStream::from_std(stream)?.into_split();
        let (outgoing, queue) = mpsc::channel(QUEUED_INSTRUCTIONS);
        tokio::spawn(write(writer, queue));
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

async fn write(mut writer: OwnedWriteHalf, mut queue: mpsc::Receiver<Vec<u8>>) {
    while let Some(mut bytes) = queue.recv().await {
        // One write, so that the node is woken once.
        while let Ok(more) = queue.try_recv() {
            bytes.extend(more);
        }
        if writer.write_all(&bytes).await.is_err() {
            return;
        }
    }
}

async fn read(reader: OwnedReadHalf, node: NodeId, incarnation: u32, heard: mpsc::Sender<Heard>) {
    let mut answers = control::Reader::new(reader);
    while let Some(answer) = answers.next().await.transpose() {
        let garbled = answer.is_err();
        if heard.send(Heard { node, incarnation, answer }).await.is_err() || garbled {
            return;
        }
    }
}
