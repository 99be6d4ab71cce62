// An antiderivative network of any depth. The derivatives at the sample and the values at the corners go
// through the layers together, so each weight is read once. Mirrors src/control/network/siren.rs.
//
// Loops stay on one line, for src/control/network/shader.rs to unroll. It always unrolls those over `i`.

// Four units of a layer, one in each row.
struct HEAD_Units {
    // Columns: the value at the sample, ∂a, ∂b and ∂a∂b.
    jet: mat4x4f,
    // Columns: the values at (−1, −1), (1, −1), (−1, 1) and (1, 1).
    corners: mat4x4f,
    // ModSIREN's ReLU network.
    modulation: vec4f,
}

alias HEAD_Layer = array<HEAD_Units, CV_QUADS>;

// Layers are filled and emptied as queues, so that only constants index them. An array with a varying
// index cannot live in registers, and takes lavapipe twenty times as long to compile.
fn HEAD_shift(layer: ptr<function, HEAD_Layer>, incoming: HEAD_Units) -> HEAD_Units {
    let outgoing = (*layer)[0];
    for (var i = 0u; i < CV_QUADS; i++) { (*layer)[i] = (*layer)[min(i + 1u, CV_QUADS - 1u)]; }
    (*layer)[CV_QUADS - 1u] = incoming;
    return outgoing;
}

// sin(z ⊙ modulation + shift), with the chain rule.
fn HEAD_activate(z: HEAD_Units, shift: vec4f) -> HEAD_Units {
    var m = vec4f(1.0);
    if CV_IS_MODULATED {
        m = max(z.modulation, vec4f(0.0));
    }
    let angle = z.jet[0] * m + shift;
    let value = cv_sin(angle);
    let slope = cv_cos(angle) * m;
    let mixed = slope * z.jet[3] - value * m * m * z.jet[1] * z.jet[2];
    let corners = mat4x4f(
        cv_sin(z.corners[0] * m + shift),
        cv_sin(z.corners[1] * m + shift),
        cv_sin(z.corners[2] * m + shift),
        cv_sin(z.corners[3] * m + shift),
    );
    return HEAD_Units(mat4x4f(value, slope * z.jet[1], slope * z.jet[2], mixed), corners, m);
}

fn HEAD_first_units(j: u32, c: CvCondition, u: vec2f) -> HEAD_Units {
    let a = cv_row(HEAD_frequency, 0u, j);
    let b = cv_row(HEAD_frequency, 1u, j);
    var z: HEAD_Units;
    z.jet = mat4x4f(a * u.x + b * u.y, a, b, vec4f(0.0));
    z.corners = mat4x4f(-a - b, a - b, b - a, a + b);
    if CV_IS_MODULATED {
        z.modulation = cv_affine(HEAD_modulation, j, c);
        return HEAD_activate(z, cv_row(HEAD_bias, 0u, j));
    }
    return HEAD_activate(z, cv_affine(HEAD_phase, j, c));
}

fn HEAD_accumulate(sum: HEAD_Units, at: u32, below: HEAD_Units) -> HEAD_Units {
    let weights = cv_block(HEAD_hidden1 + at);
    var z = HEAD_Units(sum.jet + weights * below.jet, sum.corners + weights * below.corners, sum.modulation);
    if CV_IS_MODULATED {
        z.modulation += cv_block(HEAD_recurrence1 + at) * below.modulation;
    }
    return z;
}

fn HEAD_hidden_units(layer: u32, j: u32, c: CvCondition, below: ptr<function, HEAD_Layer>) -> HEAD_Units {
    let offset = layer * HEAD_layer_stride;
    let at = offset + 4u * CV_QUADS * j;
    var z: HEAD_Units;
    if CV_IS_MODULATED {
        z.modulation = cv_affine(HEAD_modulation1 + offset, j, c);
    }
    for (var i = 0u; i < CV_QUADS; i++) { z = HEAD_accumulate(z, at + 4u * i, (*below)[i]); }
    return HEAD_activate(z, cv_row(HEAD_bias1 + offset, 0u, j));
}

fn HEAD_hidden_layer(layer: u32, c: CvCondition, units: ptr<function, HEAD_Layer>) {
    var above: HEAD_Layer;
    for (var j = 0u; j < CV_QUADS; j++) { HEAD_shift(&above, HEAD_hidden_units(layer, j, c, units)); }
    *units = above;
}

// What four units of the last layer add to I − h.
fn HEAD_read_out(j: u32, c: CvCondition, units: HEAD_Units, weight: f32) -> vec4f {
    var difference = units.corners * vec4f(0.25, -0.25, -0.25, 0.25) - weight * units.jet[3];
    if HEAD_is_circle {
        difference = 0.5 * (units.corners[1] - units.corners[0]) - weight * units.jet[1];
    }
    if CV_IS_GATED {
        difference *= cv_affine(HEAD_gate, j, c);
    }
    return difference * cv_row(HEAD_output, 0u, j);
}

fn HEAD_unscaled(c: CvCondition, point: vec3f) -> f32 {
    let u = HEAD_locate(point);
    var units: HEAD_Layer;
    var sum = vec4f(0.0);
    for (var j = 0u; j < CV_QUADS; j++) { HEAD_shift(&units, HEAD_first_units(j, c, u.xy)); }
    for (var layer = 0u; layer < CV_HIDDEN_LAYERS; layer++) { HEAD_hidden_layer(layer, c, &units); }
    for (var j = 0u; j < CV_QUADS; j++) { sum += HEAD_read_out(j, c, HEAD_shift(&units, HEAD_Units()), u.z); }
    return cv_sum(sum);
}
