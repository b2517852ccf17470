//! A config within a result, for `#[serde(with)]`. It goes by way of a JSON value, so that the code
//! for its many types is compiled for that alone, and not again for each reader and writer of results.

use super::Config;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::Value;

pub fn serialize<S: Serializer>(config: &Config, to: S) -> Result<S::Ok, S::Error> {
    serde_json::to_value(config).map_err(ser::Error::custom)?.serialize(to)
}

pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Config, D::Error> {
    Config::deserialize(&Value::deserialize(from)?).map_err(de::Error::custom)
}
