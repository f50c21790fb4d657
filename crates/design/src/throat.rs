//! The flow through a throat of gentle curvature (Sauer 1947), with 2Γ in the place of γ + 1.

use crate::net::{Net, Node};

const NODES: usize = 50;

/// Returns the falling characteristic from the throat's wall, whose curvature has this `radius`, to the axis.
pub(crate) fn first_line(net: &Net, radius: f64) -> Vec<Node> {
    let (k, d) = (2.0 * net.expansion.fundamental_derivative, 1.0 + f64::from(u8::from(net.is_round)));
    let alpha = (d / (k * radius)).sqrt();
    let at = |x: f64, y: f64| {
        let from_sonic = x - k * alpha / (2.0 * (d + 2.0));
        let u = 1.0 + alpha * from_sonic + k * (alpha * y).powi(2) / (2.0 * d);
        let v = k * alpha * alpha * y / d * (from_sonic + k * alpha * y * y / (2.0 * (d + 2.0)));
        Node { x, y, angle: v.atan2(u), wave: net.expansion.at_speed(u.hypot(v)) }
    };
    let mut line = vec![at(0.0, 1.0)];
    for i in (0..NODES).rev() {
        let (last, y) = (line[line.len() - 1], i as f64 / NODES as f64);
        let onwards = |by: &Node, y: f64| at(last.x + (last.y - y) / (by.wave.mach_angle - by.angle).tan(), y);
        line.push(onwards(&onwards(&last, 0.5 * (last.y + y)), y));
    }
    line
}
