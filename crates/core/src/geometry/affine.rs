//! Affine maps of the plane.

/// Points lie on one line if 1 - r² of their rows and columns is no more than this.
const LEAST_SPREAD: f64 = 1e-6;

/// `[row, column]`, in pixels from the corner of the first one.
pub type Place = [f64; 2];

pub fn plus(a: Place, b: Place) -> Place {
    [a[0] + b[0], a[1] + b[1]]
}

pub(crate) fn minus(a: Place, b: Place) -> Place {
    [a[0] - b[0], a[1] - b[1]]
}

/// That `share` of the way from `a` to `b`.
pub(super) fn between(a: Place, b: Place, share: f64) -> Place {
    plus(a, minus(b, a).map(|gap| share * gap))
}

pub fn distance(a: Place, b: Place) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// `linear·place + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Affine {
    pub linear: [[f64; 2]; 2],
    pub offset: Place,
}

impl Affine {
    /// Mirrors the columns if asked, rotates clockwise on the screen, and scales.
    pub fn similarity(scale: f64, radians: f64, mirrored: bool) -> Self {
        let ((sin, cos), flip) = (radians.sin_cos(), if mirrored { -1.0 } else { 1.0 });
        Self { linear: [[scale * cos, scale * sin * flip], [-scale * sin, scale * cos * flip]], offset: [0.0; 2] }
    }

    /// The same linear map, moved so that it takes `from` to `to`.
    pub fn through(self, from: Place, to: Place) -> Self {
        Self { offset: minus(to, self.step(from)), ..self }
    }

    /// The least-squares map from the first of each pair to the second; `None` if the first ones lie on a line.
    pub fn fit(pairs: &[(Place, Place)]) -> Option<Self> {
        let mean = |of: fn(&(Place, Place)) -> Place| {
            pairs.iter().map(of).fold([0.0; 2], plus).map(|sum| sum / pairs.len() as f64)
        };
        let (from, to) = (mean(|pair| pair.0), mean(|pair| pair.1));
        let (mut gram, mut cross) = ([[0.0; 2]; 2], [[0.0; 2]; 2]);
        for (a, b) in pairs.iter().map(|&(a, b)| (minus(a, from), minus(b, to))) {
            for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                gram[i][j] += a[i] * a[j];
                cross[i][j] += b[i] * a[j];
            }
        }
        let gram = Self { linear: gram, offset: [0.0; 2] };
        let is_spread = gram.determinant() > LEAST_SPREAD * gram.linear[0][0] * gram.linear[1][1];
        is_spread.then(|| Self { linear: cross.map(|row| gram.inverse().step(row)), offset: to }.through(from, to))
    }

    pub fn apply(&self, place: Place) -> Place {
        plus(self.step(place), self.offset)
    }

    /// Where a difference between two places goes.
    pub fn step(&self, step: Place) -> Place {
        self.linear.map(|row| row[0] * step[0] + row[1] * step[1])
    }

    pub fn determinant(&self) -> f64 {
        self.linear[0][0] * self.linear[1][1] - self.linear[0][1] * self.linear[1][0]
    }

    pub fn inverse(&self) -> Self {
        let ([[a, b], [c, d]], scale) = (self.linear, self.determinant().recip());
        Self { linear: [[d * scale, -b * scale], [-c * scale, a * scale]], offset: [0.0; 2] }
            .through(self.offset, [0.0; 2])
    }

    /// How long a step of one row, and of one column, becomes.
    pub fn scales(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.linear[0][axis].hypot(self.linear[1][axis]))
    }

    /// The angle of the nearest [`similarity`](Self::similarity).
    pub fn radians(&self) -> f64 {
        let ([[a, b], [c, d]], flip) = (self.linear, self.determinant().signum());
        (b * flip - c).atan2(a + d * flip)
    }
}
