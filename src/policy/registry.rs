//! The one list of policies. Configs, `replay` and `policies` all find them here.

use super::{Custom, Fact, Needs, Params, Policy, Sees, Setup, Start};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::fmt;

/// Receives a policy as its own type, so that a driver's loop is compiled for it.
pub trait Build {
    type Output;
    fn with<P: Policy>(self, policy: P) -> Self::Output;
}

/// One setting of a policy.
#[derive(Debug, Clone, Serialize)]
pub struct Parameter {
    pub name: &'static str,
    pub value: Value,
    pub meaning: &'static str,
}

/// `name: value`, as RON.
impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.value {
            Value::Null => write!(f, "{}: None", self.name),
            value => write!(f, "{}: {value}", self.name),
        }
    }
}

fn resumed<P: Params>(settings: &P, setup: Setup, start: &mut Start) -> Result<P::Policy, String> {
    let mut policy = settings.build(setup)?;
    P::resume(&mut policy, start).map(|()| policy)
}

macro_rules! policies {
    ($($name:ident => $module:ident,)*) => {
        /// A policy with its settings.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        pub enum PolicySpec {
            $($name(super::$module::Settings),)*
            /// A policy from outside the crate.
            Custom(Custom),
        }

        impl PolicySpec {
            /// Every built-in policy, at its defaults.
            pub fn all() -> Vec<Self> {
                vec![$(Self::$name(Default::default()),)*]
            }

            pub fn name(&self) -> &str {
                match self {
                    $(Self::$name(_) => stringify!($name),)*
                    Self::Custom(custom) => custom.name(),
                }
            }

            pub fn summary(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => super::$module::Settings::SUMMARY,)*
                    Self::Custom(_) => Custom::SUMMARY,
                }
            }

            pub fn sees(&self) -> Sees {
                match self {
                    $(Self::$name(_) => super::$module::Settings::SEES,)*
                    Self::Custom(_) => Custom::SEES,
                }
            }

            pub fn ties(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => super::$module::Settings::TIES,)*
                    Self::Custom(_) => Custom::TIES,
                }
            }

            pub fn starts_from(&self) -> &'static [Fact] {
                match self {
                    $(Self::$name(_) => super::$module::Settings::STARTS_FROM,)*
                    Self::Custom(_) => Custom::STARTS_FROM,
                }
            }

            pub fn parameters(&self) -> Vec<Parameter> {
                match self {
                    $(Self::$name(settings) => settings.parameters(),)*
                    Self::Custom(_) => Vec::new(),
                }
            }

            fn default_parameters(&self) -> Vec<Parameter> {
                match self {
                    $(Self::$name(_) => super::$module::Settings::default().parameters(),)*
                    Self::Custom(_) => Vec::new(),
                }
            }

            pub fn needs(&self) -> Needs {
                match self {
                    $(Self::$name(_) => <super::$module::Settings as Params>::Policy::needs(),)*
                    Self::Custom(_) => Needs::NOTHING,
                }
            }

            /// The error says which setting is wrong and what to write.
            pub fn build<B: Build>(&self, setup: Setup, driver: B) -> Result<B::Output, String> {
                match self {
                    $(Self::$name(settings) => Ok(driver.with(settings.build(setup)?)),)*
                    Self::Custom(custom) => Ok(driver.with(custom.build(setup)?)),
                }
            }

            /// As [`Self::build`], with memory as `start` has it.
            pub fn resume<B: Build>(
                &self,
                setup: Setup,
                mut start: Start,
                driver: impl FnOnce(Start) -> B,
            ) -> Result<B::Output, String> {
                match self {
                    $(Self::$name(settings) => {
                        let policy = resumed(settings, setup, &mut start)?;
                        Ok(driver(start).with(policy))
                    })*
                    Self::Custom(custom) => {
                        let policy = resumed(custom, setup, &mut start)?;
                        Ok(driver(start).with(policy))
                    }
                }
            }
        }
    };
}

policies! {
    Opt => opt,
    Fifo => fifo,
    Lifo => lifo,
    Random => random,
    Lru => lru,
    MatrixLru => matrix_lru,
    Mru => mru,
    Lfu => lfu,
    Mfu => mfu,
    Nfu => nfu,
    Nru => nru,
    Aging => aging,
    Clock => clock,
    SecondChance => second_chance,
    EnhancedClock => enhanced_clock,
    TwoHandedClock => two_handed_clock,
    WorkingSet => working_set,
    Vmin => vmin,
    Pff => pff,
    WorkingSetBitmap => working_set_bitmap,
    WsClock => ws_clock,
    Arc => arc,
    TwoQ => two_q,
    Lirs => lirs,
    ClockPro => clock_pro,
    Sieve => sieve,
    S3Fifo => s3_fifo,
    TwoList => two_list,
}

impl Default for PolicySpec {
    fn default() -> Self {
        Self::Clock(Default::default())
    }
}

/// As a user would write it, with the settings that differ from the defaults. A `tau` is always
/// shown, since a result means nothing without it.
impl fmt::Display for PolicySpec {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let shown: Vec<_> = (self.parameters().into_iter().zip(self.default_parameters()))
            .filter(|(given, default)| given.name == "tau" || given.value != default.value)
            .map(|(given, _)| given.to_string())
            .collect();
        if shown.is_empty() {
            f.pad(self.name())
        } else {
            f.pad(&format!("{}({})", self.name(), shown.join(", ")))
        }
    }
}
