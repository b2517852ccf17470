//! The record of scheduling and paging events, for `--events` and for `tracing`.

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
}

pub struct Log<'a> {
    observer: Option<&'a mut dyn FnMut(&Event)>,
    is_on: bool,
}

impl<'a> Log<'a> {
    pub fn new(observer: Option<&'a mut dyn FnMut(&Event)>) -> Self {
        Self { is_on: observer.is_some() || tracing::enabled!(Level::DEBUG), observer }
    }

    #[inline(always)]
    pub fn is_on(&self) -> bool {
        self.is_on
    }

    #[cold]
    pub fn emit(&mut self, entry: Event) {
        let Event { time_ns, event, pid, page, ref region } = entry;
        match event {
            Kind::Start
            | Kind::Admit
            | Kind::Suspend
            | Kind::Resume
            | Kind::Exit
            | Kind::OomKill => {
                tracing::debug!(time_ns, pid, "{event:?}");
            }
            _ => tracing::trace!(time_ns, pid, region, page, "{event:?}"),
        }
        if let Some(observer) = &mut self.observer {
            observer(&entry);
        }
    }
}
