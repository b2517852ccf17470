//! The record of scheduling and paging events, for `--events` and for `tracing`.

use crate::units::Instant;
use serde::Serialize;
use tracing::Level;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Start,
    Admit,
    Ready,
    Dispatch,
    Preempt,
    Sleep,
    Suspend,
    Resume,
    Exit,
    OomKill,
    MajorFault,
    ZeroFill,
    Rescue,
    /// A minor fault on a shared page that is in memory or on its way.
    Map,
    CopyOnWrite,
    FrameWait,
    Throttle,
    Prefetch,
    Evict,
    ReadQueued,
    ReadDone,
    WriteQueued,
    WriteDone,
    PagerWake,
    PagerSleep,
    /// A process leaves its CPU to wait for memory or the disk.
    Block,
    /// A suspension takes effect, which may be some time after `Suspend`.
    SwapOut,
    /// A frame is given to a page, or given back to the page that it still holds.
    Load,
    /// An eviction is undone, since the page is dirty and swap is full.
    Keep,
    Dirty,
    /// A frame joins the free list.
    Free,
}

impl Kind {
    /// As in JSON.
    pub fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().into()
    }

    pub fn is_fault(self) -> bool {
        matches!(
            self,
            Self::MajorFault | Self::ZeroFill | Self::Rescue | Self::Map | Self::CopyOnWrite
        )
    }

    /// Whether `--events` leaves it out unless asked. Programs written for the first release do
    /// not expect these.
    pub fn is_detail(self) -> bool {
        matches!(
            self,
            Self::Block | Self::SwapOut | Self::Load | Self::Keep | Self::Dirty | Self::Free
        )
    }
}

/// Who took a page from memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(tag = "by", content = "by_pid", rename_all = "snake_case")]
pub enum Taker {
    /// One that needed a frame, or room in its group.
    Process(u64),
    Pager,
    /// A policy that sizes resident sets let the page go.
    Policy,
    /// Its process was suspended.
    LoadControl,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Event {
    pub time_ns: u64,
    pub event: Kind,
    /// A shared page's eviction, reading and writing have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pid: Option<u64>,
    /// Only where the class has `regions`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    /// The page's number in its region, or else in its process.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame: Option<u32>,
    /// Of an eviction.
    #[serde(flatten)]
    pub taker: Option<Taker>,
    /// Of a start: which of the MPL's places the process fills.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot: Option<u32>,
    /// Of a dispatch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu: Option<u32>,
    /// Of a dispatch: how many the process has made so far.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub references: Option<u64>,
}

impl Event {
    pub fn new(now: Instant, event: Kind, pid: Option<u64>) -> Self {
        Self {
            time_ns: now.0,
            event,
            pid,
            region: None,
            page: None,
            frame: None,
            taker: None,
            slot: None,
            cpu: None,
            references: None,
        }
    }

    fn is_load_for(&self, fault: &Self) -> bool {
        self.event == Kind::Load
            && (self.pid.is_none() || self.pid == fault.pid)
            && (self.page, &self.region) == (fault.page, &fault.region)
    }
}

pub struct Log<'a> {
    observer: Option<&'a mut dyn FnMut(&Event)>,
    is_on: bool,
    /// A fault whose frame is not yet chosen, and what has happened since.
    held: Vec<Event>,
}

impl<'a> Log<'a> {
    pub fn new(observer: Option<&'a mut dyn FnMut(&Event)>) -> Self {
        Self {
            is_on: observer.is_some() || tracing::enabled!(Level::DEBUG),
            observer,
            held: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn is_on(&self) -> bool {
        self.is_on
    }

    /// A fault is logged before the evictions that it causes, and yet names the frame that it got.
    /// So it is held back until the `Load` of its page, if that comes at the same instant.
    #[cold]
    pub fn emit(&mut self, entry: Event) {
        let is_fault = matches!(entry.event, Kind::MajorFault | Kind::ZeroFill | Kind::CopyOnWrite);
        match self.held.first_mut() {
            Some(fault) if is_fault || fault.time_ns < entry.time_ns => self.release(),
            Some(fault) if entry.is_load_for(fault) => {
                fault.frame = entry.frame;
                self.release();
            }
            Some(_) if matches!(entry.event, Kind::FrameWait | Kind::Block) => self.release(),
            _ => {}
        }
        if is_fault || !self.held.is_empty() { self.held.push(entry) } else { self.deliver(entry) }
    }

    fn release(&mut self) {
        let mut held = std::mem::take(&mut self.held);
        held.drain(..).for_each(|entry| self.deliver(entry));
        self.held = held;
    }

    fn deliver(&mut self, entry: Event) {
        let Event { time_ns, event, pid, page, frame, ref region, .. } = entry;
        match event {
            Kind::Start
            | Kind::Admit
            | Kind::Suspend
            | Kind::Resume
            | Kind::Exit
            | Kind::OomKill => {
                tracing::debug!(time_ns, pid, "{event:?}");
            }
            _ => tracing::trace!(time_ns, pid, region, page, frame, "{event:?}"),
        }
        if let Some(observer) = &mut self.observer {
            observer(&entry);
        }
    }
}

impl Drop for Log<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.release();
        }
    }
}
