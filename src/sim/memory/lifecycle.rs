//! A process's memory at its start, its suspension and its end.

use super::{
    frames::Status,
    object::Object,
    state::{Client, Cx, Memory, Pooling},
};
use crate::{
    config::{Backing, Resume, Sharing},
    sim::{
        ids::{FrameId, Id, ObjectId, ProcessSlot, Waiter},
        kinds::PageKind,
        meter::Taker,
        reclaim::Pool,
    },
    units::PageId,
    workload::Pages,
};

impl Memory<'_> {
    /// It starts inactive, with no pages in memory.
    pub fn add_process(&mut self, who: ProcessSlot, pid: u64, (space, sampler): Pages, cx: &Cx) {
        let is_plain = matches!(self.pooling, Pooling::One)
            && !self.charges.is_split()
            && !self.is_fast()
            && !cx.meter.is_logging();
        let (role, holder) =
            (self.scenario.role(who.index()), &mut self.charges.holders[who.holder()]);
        holder.restart(cx.now);
        let only_kind = match &role.regions[..] {
            [only] if only.sharing == Sharing::Private => {
                Some(PageKind::of(only.sharing, only.backing))
            }
            _ => None,
        };
        let locked_pages = self.scenario.locked_pages(role);
        self.clients[who] = Client {
            waiter: Waiter { who, pid: pid as u32 },
            class: role.class,
            pool: holder.pool,
            group: holder.group,
            only_kind,
            plain_kind: only_kind.filter(|_| is_plain && locked_pages == 0),
            ..Client::default()
        };
        self.objects[who.object()] = Object {
            locked_pages,
            sampler,
            ..Object::new(space, role.regions.clone(), pid, who.0)
        };
        self.allowances.iter_mut().for_each(|all| all.add_process(self.scenario, who));
        for index in role.objects() {
            let object = self.shared_object(index);
            self.objects[object].users += 1;
        }
    }

    /// Load control has admitted or suspended a process. A suspended one keeps its pages until
    /// [`Memory::swap_out`].
    pub fn set_active(&mut self, who: ProcessSlot, is_active: bool) {
        let client = &mut self.clients[who];
        if std::mem::replace(&mut client.is_active, is_active) == is_active {
            return;
        }
        client.is_settled = false;
        let change = if is_active { 1 } else { -1 };
        self.pools[client.pool].count_active(change);
        match &mut self.allowances {
            Some(allowances) if is_active => allowances.grant(who),
            Some(allowances) => allowances.withdraw(who),
            None => {}
        }
        self.rerank(who.holder());
        for index in self.scenario.role(who.index()).objects() {
            let object = self.shared_object(index);
            let users = &mut self.objects[object].active_users;
            *users = users.wrapping_add_signed(change);
        }
    }

    /// The frames that an object's table names, resident or not.
    pub(super) fn frames_of(&self, object: ObjectId) -> Vec<(PageId, FrameId)> {
        let pages = self.objects[object].table.pages();
        pages.filter_map(|page| Some((page, self.frame_at(object, page)?))).collect()
    }

    /// Evicts a suspended process's pages, all but the locked ones and those of objects that others
    /// are using. `is_needed` says which of them are worth prepaging.
    pub fn swap_out(&mut self, who: ProcessSlot, is_needed: impl Fn(PageId) -> bool, cx: &mut Cx) {
        let mut pages = self.frames_of(who.object());
        pages.retain(|&(page, frame)| {
            let entry = self.frames[frame];
            let is_pooled = entry.status == Status::Pooled;
            let stays = entry.kind.is_shared()
                && (!is_pooled
                    || self.objects[entry.object].active_users > 0
                    || self.reverse_maps.of(frame).len() > 1);
            if stays {
                self.stop_mapping(who, page, frame, cx);
            }
            is_pooled && !stays
        });
        // In address order, so that writes cluster and a disk arm moves one way.
        pages.sort_by_key(|&(page, _)| self.objects[who.object()].space.place(page));
        for &(_, frame) in &pages {
            let pool = self.pool_of(frame);
            self.pools[pool].remove(self.frames[frame].slot);
            // The process answers for these writes when it next runs.
            let _ = self.evict_and_free(pool, frame, Taker::LoadControl, cx);
        }
        let client = &mut self.clients[who];
        (client.was_swapped_out, client.is_settled) = (true, false);
        if self.scenario.config().suspension.resume != Resume::Demand && !pages.is_empty() {
            client.prepage =
                pages.into_iter().map(|(page, _)| page).filter(|&p| is_needed(p)).collect();
        }
        self.flush(cx);
    }

    /// Frees a process's own frames at once and writes nothing. Its slot has now held `generations`.
    pub fn remove_process(&mut self, who: ProcessSlot, generations: u64, cx: &mut Cx) {
        self.set_active(who, false);
        self.frame_queue.remove(who, self.clients[who].group);
        self.abandon_arrivals(who, cx);
        self.empty(who.object(), cx);
        self.objects[who.object()] = Object::vacant();
        self.clients[who].waiter = Waiter::NOBODY;
        self.clocks.get_mut(who).map(std::mem::take);
        for index in self.scenario.role(who.index()).objects() {
            let object = self.shared_object(index);
            self.objects[object].users -= 1;
            let is_anonymous = self.scenario.objects()[index].backing == Backing::Anonymous;
            if self.objects[object].users == 0 && is_anonymous {
                self.empty(object, cx);
                self.renew_shared(index);
            }
        }
        // A pool of its own would remember its pages.
        if let Pooling::ByProcess(_) = self.pooling {
            let pool = self.clients[who].pool;
            self.pools[pool] = Pool::new(self.scenario, pool, generations);
        }
        self.rerank(who.holder());
        self.flush(cx);
    }

    /// Discards an object's pages, in memory and on swap, and its mappings of other objects' pages.
    fn empty(&mut self, object: ObjectId, cx: &mut Cx) {
        for (page, frame) in self.frames_of(object) {
            if self.frames[frame].object == object {
                self.discard(frame, cx);
            } else {
                self.stop_mapping(ProcessSlot(object.0), page, frame, cx);
            }
        }
        cx.io.swap.release(self.objects[object].swap_pages);
    }
}
