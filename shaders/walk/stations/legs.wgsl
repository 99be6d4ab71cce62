// A walk that is a leg ends where it enters the core of a station, and the host adds the rest of it:
// see src/run/relay. Each cell of the walls' grid names one station, by its centre and its core's radius.

@group(0) @binding(11) var<storage, read_write> arrivals: array<Arrival>;
@group(0) @binding(15) var stations: texture_2d<f32>;

fn approach_station() {
    let cell = wall_cell_index(walk.position);
    let station = textureLoad(stations, vec2u(cell & 4095u, cell >> 12u), 0);
    let distance = length(walk.position - station.xyz);
    // A longer step would pass the station by.
    walk.star.radius = min(walk.star.radius, distance);
    walk.handed_weight = select(0.0, walk.star.weight, distance < station.w);
    walk.station_cell = cell;
    walk.star.weight -= walk.handed_weight;
}

fn record_arrival() {
    arrivals[walk_index()] = Arrival(walk.position, walk.handed_weight, walk.station_cell);
}
