//! A small honest network that a test can stop at any point, and whose keys it can borrow.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::claim::Certified;
use crate::crypto::Secret;
use crate::ledger::{Coin, Output, Payment, Transaction, shard_of};
use crate::message::Committee;
use crate::statement::{Certificate, Slot, Statement};
use crate::{
    CommitteeId, Context, Disk, Event, Genesis, Message, Node, NodeId, Params, Refused, SigningKey, Step,
    Tick, Verifier,
};

pub const SEED: u64 = 1;
const NODES: NodeId = 17;
pub const AMOUNT: u64 = 100;

pub type Envelope = (NodeId, Arc<Message>);

pub struct Network {
    pub genesis: Arc<Genesis>,
    verifier: Verifier,
    pub now: Tick,
    pub nodes: Vec<Node>,
    /// By receiver: what arrives in the next tick.
    pub mail: Vec<Vec<Envelope>>,
    pub sent: Vec<Envelope>,
    pub events: Vec<Event>,
    /// Each with the node that refused it.
    pub refused: Vec<(NodeId, Refused)>,
    pub disks: Vec<Disk>,
    /// They neither run nor get any mail.
    pub frozen: Vec<NodeId>,
    /// By receiver: users' transactions for the next tick.
    pub submitted: BTreeMap<NodeId, Vec<Transaction>>,
    /// What becomes of each message of a hostile node, given its receiver.
    pub rewrites: Vec<(NodeId, Rewrite)>,
}

pub type Rewrite = Box<dyn FnMut(&Context, NodeId, &Message) -> Option<Message>>;

/// The one wallet of each shard.
pub fn wallet(shard: CommitteeId) -> SigningKey {
    let mut keys = (0..).map(|seed| SigningKey::from_seed([seed; 32]));
    keys.find(|key| shard_of(&key.public(), 2) == shard).unwrap()
}

impl Network {
    /// Two committees with partial sets of two, and three referees.
    pub fn new() -> Network {
        Network::with(|_| {})
    }

    pub fn with(change: impl FnOnce(&mut Params)) -> Network {
        let mut params = Params::new(2, 2, 3);
        change(&mut params);
        let coins = [0, 1].map(|shard| [Output { owner: wallet(shard).public(), amount: AMOUNT }; 4]);
        let genesis = Arc::new(Genesis::new(params, SEED, NODES, coins.as_flattened()).unwrap());
        let mail = vec![Vec::new(); NODES.into()];
        let mut network = Network {
            genesis,
            verifier: Verifier::shared(),
            now: 0,
            nodes: Vec::new(),
            mail,
            sent: Vec::new(),
            events: Vec::new(),
            refused: Vec::new(),
            disks: vec![Disk::new(); NODES.into()],
            frozen: Vec::new(),
            submitted: BTreeMap::new(),
            rewrites: Vec::new(),
        };
        network.nodes = (0..NODES).map(|node| network.fresh(node)).collect();
        network.tick();
        network
    }

    /// A node that knows only genesis.
    pub fn fresh(&self, node: NodeId) -> Node {
        self.started_from(node, &Disk::new())
    }

    pub fn started_from(&self, node: NodeId, disk: &Disk) -> Node {
        Node::new(self.genesis.clone(), node, Secret::derive(SEED, node), self.verifier.clone(), disk)
    }

    /// Runs the present tick, and moves to the next in which anything happens.
    pub fn tick(&mut self) {
        for (me, inbox) in (0..).zip(std::mem::replace(&mut self.mail, vec![Vec::new(); NODES.into()])) {
            let (node, submitted) =
                (&mut self.nodes[usize::from(me)], self.submitted.remove(&me).unwrap_or_default());
            let is_idle = inbox.is_empty()
                && submitted.is_empty()
                && node.next_timer().is_some_and(|due| due > self.now);
            if is_idle || self.frozen.contains(&me) {
                continue;
            }
            let output = node.tick(self.now, &inbox, &submitted);
            self.events.extend(output.events);
            self.refused.extend(output.refused.into_iter().map(|refused| (me, refused)));
            output.writes.into_iter().for_each(|write| write.apply(&mut self.disks[usize::from(me)]));
            for (to, message) in output.sends {
                self.post(me, &to, message);
            }
        }
        let idle = self.mail.iter().all(Vec::is_empty);
        let running = self.nodes.iter().filter(|node| !self.frozen.contains(&node.context().me));
        self.now = running.filter_map(Node::next_timer).min().filter(|_| idle).unwrap_or(self.now + 1);
    }

    fn post(&mut self, from: NodeId, to: &[NodeId], message: Message) {
        let message = Arc::new(message);
        for &receiver in to.iter().filter(|&&receiver| receiver < NODES) {
            let mut rewrites = self.rewrites.iter_mut().filter(|(node, _)| *node == from);
            let context = self.nodes[usize::from(from)].context();
            let sent = rewrites
                .try_fold(message.clone(), |it, (_, rewrite)| rewrite(context, receiver, &it).map(Arc::new));
            self.mail[usize::from(receiver)].extend(sent.map(|message| (from, message)));
        }
        self.sent.push((from, message));
    }

    /// Runs every tick before `tick`.
    pub fn until(&mut self, tick: Tick) {
        while self.now < tick {
            self.tick();
        }
        self.now = tick;
    }

    /// Has the message arrive in the tick that runs next.
    pub fn deliver(&mut self, from: NodeId, to: &[NodeId], message: Message) {
        let message = Arc::new(message);
        to.iter().for_each(|&node| self.mail[usize::from(node)].push((from, message.clone())));
    }

    /// Runs until the slot of the first leader for `step` is about to start.
    pub fn before(mut self, step: Step) -> Network {
        while self.now < self.referee().schedule.slot(step, 0) {
            self.tick();
        }
        self
    }

    /// Hands transactions to every key member, as users do.
    pub fn offering(mut self, transactions: &[Transaction]) -> Network {
        for node in self.genesis.header.next.all_key_members() {
            self.mail[usize::from(node)].push((node, Arc::new(Message::Transactions(transactions.to_vec()))));
        }
        self
    }

    /// What `to` makes of one message, right now.
    pub fn tell(&mut self, from: NodeId, to: NodeId, message: Message) -> crate::Output {
        self.nodes[usize::from(to)].tick(self.now, &[(from, Arc::new(message))], &[])
    }

    pub fn context(&self, node: NodeId) -> &Context {
        self.nodes[usize::from(node)].context()
    }

    pub fn referees(&self) -> Vec<NodeId> {
        self.genesis.header.next.referees.clone()
    }

    pub fn referee(&self) -> &Context {
        self.context(self.referees()[0])
    }

    /// The leader for `place` 0, and then the partial set.
    pub fn key_member(&self, committee: CommitteeId, place: usize) -> &Context {
        self.context(self.genesis.header.next.key_members(committee)[place])
    }

    pub fn members(&self, committee: CommitteeId) -> Vec<NodeId> {
        self.referee().members(committee).to_vec()
    }

    pub fn signatures(&self, signers: &[NodeId], statement: Statement) -> Certificate {
        Certificate(signers.iter().map(|&node| (node, self.context(node).sign(statement))).collect())
    }

    /// The first message sent for which `pick` gives something.
    pub fn find<T>(&self, pick: impl Fn(&Message) -> Option<T>) -> T {
        self.sent.iter().find_map(|(_, message)| pick(message)).expect("no such message was sent")
    }

    pub fn find_in<T>(&self, slot: Slot, pick: impl Fn(&Committee) -> Option<T>) -> T {
        self.find(|message| match message {
            Message::Committee(of, message) if *of == slot => pick(message),
            _ => None,
        })
    }

    pub fn certified(&self, slot: Slot) -> Certified {
        self.find_in(slot, |it| if let Committee::Certified(it) = it { Some(it.clone()) } else { None })
    }

    /// One of the first coins of a shard.
    pub fn coin(&self, shard: CommitteeId, index: usize) -> Coin {
        self.genesis.shards[&shard].coins[index]
    }

    /// The owners of `inputs` pay `amount` to the wallet of shard `to`.
    pub fn pay(&self, inputs: &[Coin], to: CommitteeId, amount: u64) -> Transaction {
        let keys: Vec<_> = inputs.iter().map(|coin| wallet(shard_of(&coin.owner, 2))).collect();
        let outputs = vec![Output { owner: wallet(to).public(), amount }];
        Payment::sign(self.genesis.hash(), inputs.to_vec(), outputs, &keys.iter().collect::<Vec<_>>())
    }

    pub fn block(&self) -> &crate::block::Block {
        self.events
            .iter()
            .find_map(|it| if let Event::Block(block) = it { Some(block) } else { None })
            .unwrap()
    }
}

/// The first leader's slot in committee 0 and round 1.
pub fn slot(step: Step) -> Slot {
    Slot { round: 1, committee: 0, step, term: 0 }
}
