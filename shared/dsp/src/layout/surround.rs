//! Surround layouts, from the names that a host or a file gives to its channels.
//!
//! The angles are the nominal ones of ITU-R BS.2051, *Advanced sound system for programme production*.

use super::builtin::RADIUS;
use super::{Layout, Speaker};

/// What a channel of a surround bus is for. The variants are in the order of VST3's and WAV's masks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Role {
    /// Front left.
    Left,
    /// Front right.
    Right,
    /// Front centre.
    Centre,
    /// Low-frequency effects.
    Lfe,
    /// The left surround, which is the rear one where there is a side one too.
    SurroundLeft,
    /// The right surround, which is the rear one where there is a side one too.
    SurroundRight,
    /// Between the centre and front left.
    LeftOfCentre,
    /// Between the centre and front right.
    RightOfCentre,
    /// Straight behind.
    RearCentre,
    /// On the left side.
    SideLeft,
    /// On the right side.
    SideRight,
    /// Straight overhead.
    TopCentre,
    /// Above front left.
    TopFrontLeft,
    /// Above the front centre.
    TopFrontCentre,
    /// Above front right.
    TopFrontRight,
    /// Above rear left.
    TopRearLeft,
    /// Above the rear centre.
    TopRearCentre,
    /// Above rear right.
    TopRearRight,
    /// The second low-frequency effects channel.
    SecondLfe,
    /// Above the left side.
    TopSideLeft,
    /// Above the right side.
    TopSideRight,
    /// Between the rear centre and the left surround.
    LeftOfRearCentre,
    /// Between the rear centre and the right surround.
    RightOfRearCentre,
    /// Below front left.
    BottomFrontLeft,
    /// Below the front centre.
    BottomFrontCentre,
    /// Below front right.
    BottomFrontRight,
    /// Between front left and the left side.
    WideLeft,
    /// Between front right and the right side.
    WideRight,
}

use Role::*;

/// The elevation of the upper layer, in degrees. The lower layer is as far down.
const LAYER_DEGREES: f64 = 30.0;

/// Where a channel's loudspeaker stands, in degrees.
struct Placement {
    name: &'static str,
    azimuth: f64,
    elevation: f64,
}

impl Role {
    /// Whether it carries low-frequency effects, and so nothing that is panned.
    pub fn is_lfe(self) -> bool {
        matches!(self, Lfe | SecondLfe)
    }

    /// The channels of the built-in surround layout of this name, in order.
    ///
    /// ```
    /// # use panoply_dsp::layout::Role;
    /// assert_eq!(Role::of_layout("5.1").unwrap()[3], Role::Lfe);
    /// assert_eq!(Role::of_layout("ring-8"), None);
    /// ```
    pub fn of_layout(name: &str) -> Option<Vec<Self>> {
        const FRONT: &[Role] = &[Left, Right, Centre];
        const FIVE: &[Role] = &[Left, Right, Centre, SurroundLeft, SurroundRight];
        const LFE: &[Role] = &[Lfe];
        const SIDES: &[Role] = &[SideLeft, SideRight];
        const TOP_FRONT: &[Role] = &[TopFrontLeft, TopFrontRight];
        const TOP_SIDES: &[Role] = &[TopSideLeft, TopSideRight];
        const TOP_FOUR: &[Role] = &[TopFrontLeft, TopFrontRight, TopRearLeft, TopRearRight];
        let groups: &[&[Role]] = match name {
            "lrc" => &[FRONT],
            "quad" => &[&[Left, Right, SurroundLeft, SurroundRight]],
            "5.0" => &[FIVE],
            "5.1" => &[FIVE, LFE],
            "5.0.2" => &[FIVE, TOP_FRONT],
            "5.1.2" => &[FIVE, LFE, TOP_FRONT],
            "5.0.4" => &[FIVE, TOP_FOUR],
            "5.1.4" => &[FIVE, LFE, TOP_FOUR],
            "7.0" => &[FIVE, SIDES],
            "7.1" => &[FIVE, LFE, SIDES],
            "7.0.2" => &[FIVE, SIDES, TOP_SIDES],
            "7.1.2" => &[FIVE, LFE, SIDES, TOP_SIDES],
            "7.0.4" => &[FIVE, SIDES, TOP_FOUR],
            "7.1.4" => &[FIVE, LFE, SIDES, TOP_FOUR],
            "9.1.6" => &[FIVE, LFE, SIDES, TOP_FOUR, TOP_SIDES, &[WideLeft, WideRight]],
            "22.2" => &[
                FIVE,
                SIDES,
                TOP_FOUR,
                TOP_SIDES,
                &[Lfe, SecondLfe, LeftOfCentre, RightOfCentre, RearCentre],
                &[TopCentre, TopFrontCentre, TopRearCentre],
                &[BottomFrontLeft, BottomFrontCentre, BottomFrontRight],
            ],
            _ => return None,
        };
        let mut roles = groups.concat();
        roles.sort_unstable();
        Some(roles)
    }

    /// Some angles depend on which other channels the `bus` has.
    fn placement(self, bus: &[Role]) -> Placement {
        let has = |role: Role| bus.contains(&role);
        let has_both_pairs = has(SurroundLeft) && has(SideLeft);
        let is_quad = !has(Centre) && !has_both_pairs && (has(SurroundLeft) || has(SideLeft));
        // System H, which is 22.2, spreads five loudspeakers over the front.
        let is_system_h = has(LeftOfCentre) && has(BottomFrontLeft);
        let is_five_around = !is_quad && !has_both_pairs;

        let front = match (is_system_h, is_quad) {
            (true, _) => 60.0,
            (false, true) => 45.0,
            (false, false) => 30.0,
        };
        let inner_front = if is_system_h { 30.0 } else { 15.0 };
        let surround = if is_five_around { 110.0 } else { 135.0 };
        let side = if has_both_pairs { 90.0 } else { surround };
        let top_front = if is_five_around { 30.0 } else { 45.0 };

        let (name, azimuth, elevation) = match self {
            Left => ("L", front, 0.0),
            Right => ("R", -front, 0.0),
            Centre => ("C", 0.0, 0.0),
            Lfe if has(SecondLfe) => ("LFE", 45.0, -LAYER_DEGREES),
            Lfe => ("LFE", 0.0, -20.0),
            SecondLfe => ("LFE2", -45.0, -LAYER_DEGREES),
            SurroundLeft => (if is_five_around { "Ls" } else { "Lb" }, surround, 0.0),
            SurroundRight => (if is_five_around { "Rs" } else { "Rb" }, -surround, 0.0),
            LeftOfCentre => ("Lc", inner_front, 0.0),
            RightOfCentre => ("Rc", -inner_front, 0.0),
            RearCentre => ("Cb", 180.0, 0.0),
            SideLeft => ("Ls", side, 0.0),
            SideRight => ("Rs", -side, 0.0),
            TopCentre => ("Top", 0.0, 90.0),
            TopFrontLeft => ("Ltf", top_front, LAYER_DEGREES),
            TopFrontCentre => ("Ctf", 0.0, LAYER_DEGREES),
            TopFrontRight => ("Rtf", -top_front, LAYER_DEGREES),
            TopRearLeft => ("Ltb", surround, LAYER_DEGREES),
            TopRearCentre => ("Ctb", 180.0, LAYER_DEGREES),
            TopRearRight => ("Rtb", -surround, LAYER_DEGREES),
            TopSideLeft => ("Lts", 90.0, LAYER_DEGREES),
            TopSideRight => ("Rts", -90.0, LAYER_DEGREES),
            LeftOfRearCentre => ("Lcb", 150.0, 0.0),
            RightOfRearCentre => ("Rcb", -150.0, 0.0),
            BottomFrontLeft => ("Lbf", 45.0, -LAYER_DEGREES),
            BottomFrontCentre => ("Cbf", 0.0, -LAYER_DEGREES),
            BottomFrontRight => ("Rbf", -45.0, -LAYER_DEGREES),
            WideLeft => ("Lw", 60.0, 0.0),
            WideRight => ("Rw", -60.0, 0.0),
        };
        Placement { name, azimuth, elevation }
    }
}

impl Layout {
    /// The layout of a bus whose channels have these roles, in this order.
    ///
    /// ```
    /// # use panoply_dsp::layout::{Layout, Role::*};
    /// let film_order = Layout::surround(&[Left, Centre, Right, SurroundLeft, SurroundRight, Lfe]).unwrap();
    /// assert_eq!(film_order.name(), "5.1");
    /// assert!(film_order.speakers()[5].subwoofer);
    /// ```
    pub fn surround(bus: &[Role]) -> Result<Self, String> {
        let speakers = bus.iter().enumerate().map(|(channel, role)| {
            let placement = role.placement(bus);
            Speaker {
                name: placement.name.to_owned(),
                subwoofer: role.is_lfe(),
                ..Speaker::polar(channel, placement.azimuth, placement.elevation, RADIUS)
            }
        });
        Self::new(name_of(bus), speakers.collect())
    }
}

/// The usual name: the counts of the channels at ear height, of the LFEs, and of those above and below.
fn name_of(bus: &[Role]) -> String {
    let mut sorted = bus.to_vec();
    sorted.sort_unstable();
    for name in ["lrc", "quad", "22.2"] {
        if Role::of_layout(name).as_ref() == Some(&sorted) {
            return name.to_owned();
        }
    }
    let mains = bus.iter().filter(|role| !role.is_lfe());
    let elevations: Vec<f64> = mains.map(|role| role.placement(bus).elevation).collect();
    let lfes = bus.len() - elevations.len();
    let above = elevations.iter().filter(|&&elevation| elevation > 0.0).count();
    let below = elevations.iter().filter(|&&elevation| elevation < 0.0).count();
    let around = elevations.len() - above - below;
    match (above, below) {
        (0, 0) => format!("{around}.{lfes}"),
        (_, 0) => format!("{around}.{lfes}.{above}"),
        _ => format!("{around}.{lfes}.{above}.{below}"),
    }
}
