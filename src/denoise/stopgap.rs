use super::Levels;
use super::dense::*;
pub struct Dense;
impl Dense {
    #[allow(clippy::new_ret_no_self)]
    pub fn new(
        l: &Levels,
        r: [f32; 3],
        h: [f32; 3],
        c: usize,
        _t: bool,
        bright: bool,
        dark: bool,
    ) -> Denoise {
        let rate = r[0] + r[1] + r[2];
        let k = if c == 1 { rate } else { 3.0 * rate / (h[0] + 2.0 * h[1] + 3.0 * h[2]) };
        let hits = if c == 1 { [rate, 0.0, 0.0] } else { h.map(|h| h * k.min(0.99)) };
        let u = l.step.max((l.light - l.dark) / 255.0);
        let noise = Noise {
            low: l.low / u,
            high: l.high / u,
            random: r[0] / rate,
            salt: r[2] / rate,
            pepper: r[1] / rate,
            hot: 0.0,
            dead: 0.0,
            hits,
            sigma: 2.0,
            is_drawing: false,
            is_soft: false,
        };
        let means = if rate < 0.17 { 0 } else { (1.0 + 2.0 * rate + 36.0 * r[0].powi(3)).round() as usize };
        let schedule = Schedule {
            medians: usize::from(means == 0),
            means,
            fixed: 1,
            fits: 2,
            rounds_per_fit: 2,
            is_thorough: true,
        };
        Denoise {
            origin: l.origin,
            unit: l.unit * f64::from(u),
            noise,
            schedule,
            halo: 16,
            task: Task::Clean { bright, dark },
        }
    }
}
