//! The processes that are shown, with their names and colours.

use crate::{
    config::{Class, Scenario},
    ordering::Order,
};
use serde::{Deserialize, Serialize};

/// Red, green and blue.
pub type Colour = [u8; 3];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub slot: u32,
    pub name: String,
    pub colour: Colour,
    /// How many processes that are not shown have their frames drawn and counted with its own.
    pub others: u32,
}

pub struct Cast {
    /// In order of slot.
    pub members: Vec<Member>,
    /// By slot: the member that it is, or that stands for it.
    stand_ins: Vec<u8>,
    class_sizes: Vec<usize>,
}

impl Cast {
    pub const MOST: usize = 64;
    /// Of pages that belong to no one process.
    pub const SHARED: Colour = [142, 151, 166];

    pub fn new(scenario: &Scenario) -> Self {
        let mut classes = vec![Vec::new(); scenario.config().workload.classes.len()];
        scenario.roles().zip(0_u32..).for_each(|(role, slot)| classes[role.class].push(slot));
        // Each class gives one in turn, so that a crowd does not hide a lone process.
        let turns = (0..Self::MOST).flat_map(|nth| classes.iter().filter_map(move |c| c.get(nth)));
        let mut shown: Vec<u32> = turns.take(Self::MOST).copied().collect();
        shown.order_by(Ord::cmp);

        let mut cast = Self {
            members: Vec::new(),
            stand_ins: vec![0; scenario.mpl() as usize],
            class_sizes: classes.iter().map(Vec::len).collect(),
        };
        let member = |&slot: &u32| {
            let class = scenario.role(slot as usize).class;
            let nth = classes[class].partition_point(|&other| other < slot);
            let colour = colour((classes.len() > 1).then_some(class), nth);
            Member { slot, name: cast.name(scenario, slot), colour, others: 0 }
        };
        cast.members = shown.iter().map(member).collect();
        for slots in &classes {
            let own = slots.iter().map_while(|slot| shown.binary_search(slot).ok());
            let own = Vec::from_iter(own);
            for (nth, &slot) in slots.iter().enumerate() {
                let member = own.get(nth % own.len().max(1)).copied().unwrap_or(shown.len() - 1);
                cast.stand_ins[slot as usize] = member as u8;
                cast.members[member].others += u32::from(nth >= own.len());
            }
        }
        cast
    }

    pub fn stand_in(&self, slot: u32) -> usize {
        self.stand_ins[slot as usize].into()
    }

    /// Its class's name, and its slot if the class has several.
    pub fn name(&self, scenario: &Scenario, slot: u32) -> String {
        let role = scenario.role(slot as usize);
        match (&scenario.class(role).name, self.class_sizes[role.class]) {
            (name, 1) => name.clone(),
            (name, _) if *name == Class::default_name(role.class) => format!("process {slot}"),
            (name, _) => format!("{name} {slot}"),
        }
    }
}

/// A lone class has the whole wheel of hues. Among several, each has shades of one hue. All are
/// light enough for dark letters, and show on white and on black.
fn colour(class: Option<usize>, nth: usize) -> Colour {
    const GOLDEN_ANGLE: f64 = 137.508;
    const HUES: [f64; 6] = [250.0, 55.0, 155.0, 335.0, 100.0, 200.0];
    let turn = nth as f64 * GOLDEN_ANGLE;
    let hue = match class {
        None => HUES[0] + turn,
        Some(class) => {
            let lap = (class / HUES.len()) as f64;
            HUES[class % HUES.len()] + lap * 23.0 + ((turn + 180.0) % 360.0 - 180.0) / 7.0
        }
    };
    let (lightness, chroma) = [(0.69, 0.15), (0.79, 0.13), (0.63, 0.14), (0.84, 0.11)][nth % 4];
    from_oklch(lightness, chroma, hue)
}

/// Björn Ottosson's Oklab space, in which equal steps look about equal.
fn from_oklch(lightness: f64, chroma: f64, hue: f64) -> Colour {
    let (b, a) = hue.to_radians().sin_cos();
    let cones = [(0.396_338, 0.215_804), (-0.105_561, -0.063_854), (-0.089_484, -1.291_486)];
    let [l, m, s] = cones.map(|(of_a, of_b)| (lightness + chroma * (of_a * a + of_b * b)).powi(3));
    let linear = [
        4.076_742 * l - 3.307_712 * m + 0.230_970 * s,
        -1.268_438 * l + 2.609_757 * m - 0.341_319 * s,
        -0.004_196 * l - 0.703_419 * m + 1.707_615 * s,
    ];
    linear.map(|light| (light.clamp(0.0, 1.0).powf(1.0 / 2.2) * 255.0).round() as u8)
}
