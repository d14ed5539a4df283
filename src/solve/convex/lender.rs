//! Rank 0's side of a convex search on many ranks: lends nodes, and takes back what is left of them.

use super::run::Run;
use crate::api::error::Abort;
use crate::api::outcome::{DeviceWork, Event};
use crate::convex::Search;
use crate::solve::context::Context;
use crate::solve::peers::{Loan, Peers, from_rank};
use crate::solve::work::add_devices;

pub(super) struct Lender<'a> {
    peers: &'a mut dyn Peers,
    suits_pivots: bool,
    /// How many other ranks there are, once they have been sent the model.
    invited: Option<usize>,
    /// Those that wait for a loan, each with the nodes that it asks for.
    idle: Vec<(usize, usize)>,
}

impl<'a> Lender<'a> {
    pub fn new(peers: &'a mut dyn Peers, suits_pivots: bool) -> Self {
        Self { peers, suits_pivots, invited: None, idle: Vec::new() }
    }

    pub fn trade(
        &mut self,
        run: &mut Run,
        search: &Search,
        context: &mut Context,
    ) -> Result<(), Abort> {
        if self.invited.is_none() && run.pool.waiting() > 1 {
            let invited = self.peers.invite(run.ranking, self.suits_pivots);
            self.invited = Some(invited);
        }
        let Some(invited) = self.invited else { return Ok(()) };
        // With nothing of its own to do, this rank waits a little for the others.
        if let Some(tick) = self.peers.tick().filter(|_| run.pool.waiting() == 0) {
            std::thread::sleep(tick);
        }
        while let Some((rank, own)) = self.peers.collect(&mut context.work.stats)? {
            // Its solutions justify all that it has closed, so they are taken first.
            run.admit(own.solutions, context);
            run.pool.settle(rank, own.open.iter().map(|case| search.resumed(case)));
            context.halt.spend_nodes(own.stats.nodes);
            context.work.stats.merge(&own.stats);
            let named =
                |(name, nodes): (String, u64)| DeviceWork { name: from_rank(rank, &name), nodes };
            add_devices(&mut context.work.devices, own.devices.into_iter().map(named).collect());
            for warning in own.warnings {
                context.reporter.send(Event::Warning(from_rank(rank, &warning)));
            }
            self.idle.push((rank, own.wants));
        }
        while run.pool.waiting() > 1
            && !context.halt.is_due_between_nodes()
            && let Some(&(rank, wants)) = self.idle.last()
        {
            let share = (run.pool.waiting() / (invited + 1)).clamp(1, wants);
            let nodes = run.pool.lend(rank, share);
            let open = Vec::from_iter(nodes.iter().map(|node| search.saved(node)));
            if open.is_empty() {
                break;
            }
            self.idle.pop();
            self.peers.lend(rank, Loan { open, solutions: run.solutions() });
        }
        Ok(())
    }
}
