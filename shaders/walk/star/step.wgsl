// Walk on Stars (Sawhney and others 2023; Miller and others 2024) for Δu − σu = f, with u = g on part
// of the boundary and ∂u/∂n + μu = h on its walls. docs/walls.md derives what follows.
//
// The star is what x sees of the domain within a radius R. For any φ with the pole of a Green's
// function at x, and zero at R,
//
//     u(x) = ∫ (Δφ − σφ) u − ∮ (∂φ/∂n + μφ) u + ∮ φ h − ∫ φ f.
//
// Here φ = exp(μ₀ t) ψ(r), with μ₀ that of the wall underfoot and t the height over it, and ψ's flux
// through a sphere of radius r is 1 − κr. So a ray ends at a wall, at R, or with density κ on the way.
// With κ large enough no weight is negative, and the step is exact: on a cooled wall and with
// screening too. With μ₀ = σ = 0, κ is zero and φ is the ball's Green's function.

// The most that `ring` reaches in a ball of radius one.
const PEAK_RING = select(0.25, 0.36788, DIMENSION == 2u);
// ∮ G over the disc that a ball of radius one cuts from the wall that it stands on.
const DISC_INTEGRAL = select(0.5, 0.63661977, DIMENSION == 2u);
const HAS_DECAY = HAS_ABSORPTION || SCREENING > 0.0;

// ψ over the Green's function, at the part s of a radius for which κR is `decay`.
fn green_ratio(s: f32, decay: f32) -> f32 {
    if !HAS_DECAY {
        return 1.0;
    }
    let t = clamp(s, 1e-9, 0.9999);
    let mean = (t - 1.0) / maths_log_positive(t);
    return 1.0 - decay * select(t / mean, mean, DIMENSION == 2u);
}

// The integral of ψ over the sphere at the part s of the radius, over that radius.
fn ring(s: f32, decay: f32) -> f32 {
    var green = 1.0 - s;
    if DIMENSION == 2u {
        green = -maths_log_positive(max(s, 1e-9));
    }
    return s * green * green_ratio(s, decay);
}

fn radius_at(p: vec3f) -> f32 {
    if !HAS_FIXED_VALUES {
        return FAR;
    }
    let inner = clamp(p, ORIGIN, ORIGIN + CELL * (LAST_CELL + 1.0));
    let bound = distance_bound(inner);
    if !IS_OUTSIDE || all(p == inner) {
        return bound;
    }
    // The grid has a cell to spare round the boundary.
    let margin = max(bound, CELL);
    return sqrt(margin * margin + dot(p - inner, p - inner));
}

// Prepares the step from the walk's position.
fn arrive() {
    walk.star.direction = random_direction();
    walk.star.hit_distance = FAR;
    walk.star.radius = select(FAR, guide_at(walk.position).reach, IS_GUIDED);
    if HAS_WALLS {
        if !begin_survey() && walk.star.weight != 0.0 {
            score.escaped++;
            walk.star.weight = 0.0;
        }
    }
    approach_station();
}

fn begin_walk() {
    walk.position = task.start;
    walk.radius = start_radius;
    walk.star = Star();
    walk.star.weight = 1.0;
    if has_opening() {
        walk.star.weight = take_opening_step();
        play_roulette();
    }
    arrive();
}

fn walk_weight() -> f32 {
    return walk.star.weight;
}

fn step_radius() -> f32 {
    var radius = min(walk.radius, max(walk.star.radius, LEAST_STAR));
    if HAS_DECAY {
        // This keeps κR below one.
        radius = min(radius, 1.0 / max(2.0 * walk.star.absorption + sqrt(SCREENING * PEAK_RING), 1e-9));
    }
    // φ suits one μ alone.
    return min(radius, select(FAR, COARSEST_EPSILON, stands_on_wall() && absorption_varies(tag_of_face(walk.star.face))));
}

fn can_step() -> bool {
    return walk.radius >= least_step && walk.star.weight != 0.0 && walk.star.cursor == 0u;
}

fn can_step_cheaply() -> bool {
    return can_step() && !is_costly_step() && !is_cached();
}

fn take_cheap_steps() {
    for (var i = 0u; i < SURVEYS; i++) {
        // A survey may have been finished for a step that then had to wait.
        for (var j = 0u; j < CHEAP_STEPS && can_step_cheaply() && walk.star.hit_distance == FAR && !stands_on_wall(); j++) {
            step_on_star(false, false);
        }
        if HAS_WALLS {
            continue_survey();
            if can_step_cheaply() {
                step_on_star(true, false);
            }
        }
    }
}

fn take_step(is_costly: bool) {
    step_on_star(HAS_WALLS, is_costly);
}

// The point of the wall itself, under one of its skin.
fn on_wall(p: vec3f, plane: vec4f) -> vec3f {
    return p + plane.xyz * (plane.w - dot(plane.xyz, p) + SKIN);
}

// A visit that stands for ∮ φ over the wall underfoot.
fn visit_underfoot(ball: Ball, decay: f32) -> Visit {
    let u = random_pair();
    // The density is 2(1 − s), or −log s in 2D.
    let s = select(min(u.x, u.y), u.x * u.y, DIMENSION == 2u);
    let plane = walk.star.footing;
    let point = ball.centre + s * ball.radius * across(plane.xyz, walk.star.direction);
    let local_time = select(0.0, DISC_INTEGRAL * ball.radius * green_ratio(s, decay), stands_on_wall());
    return Visit(on_wall(point, plane), walk.star.weight * local_time, plane.xyz, walk.star.face);
}

fn step_on_star(meets_walls: bool, is_costly: bool) {
    let ball = Ball(walk.position, step_radius());
    let star = walk.star;
    var direction = star.direction;
    var mu = 0.0;
    var hit_distance = FAR;
    if meets_walls {
        direction = heading();
        mu = select(0.0, star.absorption, HAS_ABSORPTION);
        hit_distance = star.hit_distance;
        score.forced_steps += u32(star.radius < ball.radius);
    }
    let rise = -dot(direction, star.footing.xyz);
    let decay = ball.radius * (2.0 * mu + SCREENING * PEAK_RING * ball.radius);

    // What the step makes of the guide's local solution, less that solution's value at the centre.
    let guide = guide_at(ball.centre);
    var guided = 0.0;

    var source = SourceTerm();
    if SAMPLES_SOURCE || IS_GUIDED {
        // The ray tells whether the sample can be seen.
        let s = green_radius();
        let r = s * ball.radius;
        source.offset = s * star.direction;
        if r < hit_distance {
            let integral = GREEN_INTEGRAL * ball.radius * ball.radius * green_ratio(s, decay);
            let weight = star.weight * integral * growth(mu * r * rise);
            source.term = source_at(ball.centre + r * direction, weight);
            guided -= weight * guide_source(guide, ball.centre + r * direction);
        }
    }
    walk.sum += source.term;
    if is_costly {
        walk.sum += star.weight * control_correction(ball.centre, ball.radius, star.direction, source.offset);
        record_step(ball, star.direction, source);
    }

    var s = 1.0;
    if HAS_DECAY {
        s = min(1.0, random() / max(decay, 1e-20));
    }
    let is_hit = hit_distance < s * ball.radius;
    s = select(s, hit_distance / ball.radius, is_hit);
    let flux = 1.0 - decay * s;
    let psi = ball.radius * ring(s, decay);
    let weight = star.weight * growth(mu * s * ball.radius * rise);
    var share = 1.0;
    if HAS_DECAY && s < 1.0 {
        share = 1.0 + ball.radius * ((mu * mu - SCREENING) * psi - 2.0 * mu * flux * rise) / max(decay, 1e-20);
    }
    walk.position = ball.centre + s * ball.radius * direction;

    if meets_walls {
        var visit = visit_underfoot(ball, decay);
        walk.star.footing = vec4f();
        walk.star.absorption = 0.0;
        if is_hit {
            let plane = face_texel(star.hit_face, 0u);
            let point = on_wall(walk.position, plane);
            let local_time = psi / (flux * max(dot(plane.xyz, direction), 1e-9));
            walk.position = point - SKIN * plane.xyz;
            walk.star.footing = plane;
            walk.star.face = star.hit_face;
            walk.star.absorption = wall_absorption(point, plane.xyz, tag_of_face(star.hit_face));
            check(select(walk.star.absorption, 1e30, walk.star.absorption < -1e-6), FAULT_ABSORPTION, point);
            share = 1.0 - local_time * (walk.star.absorption - mu * dot(star.footing.xyz, plane.xyz));
            // One of the step's two visits stands for both.
            let kept = offer(visit.weight, weight * local_time);
            if kept.takes_new {
                visit = Visit(point, 0.0, plane.xyz, star.hit_face);
            }
            visit.weight = kept.total;
        }
        if visit.weight != 0.0 {
            let tag = tag_of_face(visit.face);
            let inflow = wall_inflow(visit.point, visit.normal, tag);
            check(inflow, FAULT_BOUNDARY, visit.point);
            visit_wall(visit, tag, inflow);
            guided += visit.weight * guide_inflow(guide, visit, tag);
        }
    }
    walk.star.weight = weight * share;
    let landing = walk.position;
    if IS_OUTSIDE && SCREENING == 0.0 {
        return_from_afar();
    }
    walk.steps++;
    let staked = walk.star.weight;
    play_roulette();
    if IS_GUIDED {
        // The local solution also makes up for what the roulette gives or takes.
        let onward = weight * share - staked + walk.star.weight;
        guided += onward * guide_rise(guide, landing) - star.weight * guide_rise(guide, ball.centre);
        walk.sum -= guided + (onward - star.weight) * guide.value;
    }
    walk.radius = radius_at(walk.position);
    arrive();
}

fn growth(exponent: f32) -> f32 {
    if !HAS_ABSORPTION {
        return 1.0;
    }
    // The exponent is at most ½.
    let x = exponent;
    return 1.0 + x * (1.0 + x * (1.0 / 2.0 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0 + x * (1.0 / 720.0 + x * (1.0 / 5040.0 + x / 38000.0)))))));
}

// A walk that counts for less than one goes on with that chance, and then counts for one.
fn play_roulette() {
    let size = abs(walk.star.weight);
    if (HAS_DECAY || IS_OUTSIDE) && size < 1.0 {
        walk.star.weight = select(0.0, sign(walk.star.weight), random() < size);
    }
    if walk.steps >= MAX_STEPS && walk.star.weight != 0.0 {
        score.cut_short++;
        walk.star.weight = 0.0;
    }
}
