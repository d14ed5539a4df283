//! A card as its model knows it, and the account of a solve on such cards.

use std::str::FromStr;
use std::time::{Duration, Instant};

use serde::Serialize;

/// The cores that feed a modeled card, and that it is set against.
pub(crate) const HOST_CORES: usize = 16;

/// What the model of a card is made from. It parses from `NAME,SIMDS,GIGAHERTZ`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CardModel {
    /// A part of the name that its driver gives.
    pub name: String,
    /// Units that each issue one integer instruction for 32 lanes in a cycle.
    pub simds: usize,
    /// Their clock.
    pub gigahertz: f64,
}

impl CardModel {
    /// Two of NVIDIA's cards and three of AMD's, at their boost clocks. A multiprocessor of the
    /// former has 64 integer lanes, and so does a compute unit of the latter.
    pub fn named() -> Vec<Self> {
        let cards = [
            ("H100", 132, 1.98),
            ("RTX 4090", 128, 2.52),
            ("RX 6800 XT", 72, 2.25),
            ("RX 6600 XT", 32, 2.589),
            ("Steam Deck", 8, 1.6),
        ];
        cards
            .map(|(name, units, gigahertz)| Self { name: name.into(), simds: 2 * units, gigahertz })
            .into()
    }

    /// Whether this is the model of a device with that name.
    pub(crate) fn describes(&self, device: &str) -> bool {
        device.to_lowercase().contains(&self.name.to_lowercase())
    }

    pub(crate) fn is_plausible(&self) -> bool {
        (1..=1 << 16).contains(&self.simds) && (0.01..=100.0).contains(&self.gigahertz)
    }
}

impl FromStr for CardModel {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.rsplitn(3, ',').map(str::trim);
        let mut read = || {
            let gigahertz = parts.next()?.parse().ok()?;
            let simds = parts.next()?.parse().ok()?;
            let name = parts.next().filter(|name| !name.is_empty())?.into();
            Some(Self { name, simds, gigahertz }).filter(Self::is_plausible)
        };
        let form = "give a name, 1 to 65536 SIMDs and 0.01 to 100 GHz, as in `RX 6800 XT,144,2.25`";
        read().ok_or_else(|| form.into())
    }
}

/// One solve on each of several cards. The first card's times steer it. One thread does the work of
/// all [`HOST_CORES`], so every time here is that many times the modeled solve's.
#[derive(Debug)]
pub(crate) struct ModeledSolve {
    pub accounts: Vec<CardAccount>,
    /// The host's time over the cards' work, which is no part of the solve's.
    pub emulated: Duration,
}

#[derive(Debug)]
pub(crate) struct CardAccount {
    pub card: CardModel,
    /// How long the host has waited for it, and when it will have done all that it has been sent.
    pub waited: Duration,
    pub free_at: Option<Instant>,
    pub usage: Usage,
}

/// In seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Usage {
    pub total: f64,
    /// Each moment counts by the share of the card's room for waves that is taken.
    pub occupied: f64,
    /// Each counts by the share of its SIMDs that issue an instruction.
    pub arithmetic: f64,
}

impl ModeledSolve {
    pub fn new(cards: &[CardModel]) -> Self {
        let account = |card: &CardModel| CardAccount {
            card: card.clone(),
            waited: Duration::ZERO,
            free_at: None,
            usage: Usage::default(),
        };
        Self { accounts: cards.iter().map(account).collect(), emulated: Duration::ZERO }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_card_is_a_name_and_two_plausible_numbers() {
        assert_eq!("RX 6800 XT, 144, 2.25".parse(), Ok(CardModel::named().remove(2)));
        assert_eq!("a, b,1,1".parse::<CardModel>().unwrap().name, "a, b");
        for text in ["", "4,2", ",4,2", "a,0,2", "a,4,0", "a,4,nan", "a,-4,2", "a,2.5,4"] {
            assert!(text.parse::<CardModel>().is_err(), "{text}");
        }
    }
}
