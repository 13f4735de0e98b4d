extends "res://engine.gd"
# Drives the client in either version of Godot. conformance.js describes the roles `produce`, `consume` and `watch`.
# The test writes job.gd, whose JOB has the role, its arguments and the node's options.

const JOB = preload("res://job.gd").JOB

var wire = Floatwire.new()
var example = null
var place = Vector3()
var data = null
var sent = 0
var received = 0
var changes = 0
var due_at = 0.0
var after_flush = ["close"]


func _ready():
	keep_running()
	for option in JOB.options:
		wire.set(option, JOB.options[option])
	for event in ["connected", "disconnected", "closed", "status_changed", "keys_changed", "frame_received", "flushed"]:
		listen(wire, event, "on_" + event)
	# Beside this node, not under it, so that it does not inherit the right to run while paused.
	get_parent().call_deferred("add_child", wire)
	call(JOB.role)


func _process(_delta):
	print_change()
	if data != null:
		send_what_is_due()
	if JOB.role == "consume" and JOB.hz > 0 and seconds() >= due_at and wire.take_frame() != null:
		due_at = seconds() + 1.0 / JOB.hz
	if example != null and place_of(example) != place:
		place = place_of(example)
		print("at %.2f %.2f %.2f" % [place.x, place.y, place.z])


func produce():
	data = read_file("res://frames.bin")
	wire.produce()


func consume():
	wire.auto_take = JOB.hz == 0
	wire.consume()


func watch():
	wire.consume()


func print_change():
	if JOB.role == "watch" and int(wire.is_live()) != changes % 2:
		changes += 1
		print("online %d" % (changes % 2))
		if changes == JOB.count:
			wire.close()


func consume_while_paused():
	get_tree().paused = true
	Engine.time_scale = 0.0
	wire.consume()


func run_example():
	example = load("res://example.gd").new()
	example.wire.port = wire.port
	add_child(example)


func send_wrongly():
	report(wire.send([1, 2, 3]))
	wire.produce()
	report(wire.send([1, 2]))
	report(wire.send_bytes(Marshalls.base64_to_raw("AAAAAAAAAA==")))
	report(wire.send([1, -2.5, 3]))
	wire.close()


# Sends three frames, and then takes a step of JOB.steps each time that the one before is over.
func follow_steps():
	after_flush = JOB.steps.duplicate()
	wire.produce()
	for number in range(3):
		wire.send([number])
	take_step()


func take_step():
	match after_flush.pop_front():
		"flush":
			wire.flush(JOB.get("timeout", 60))
		"send":
			wire.send([0])
			take_step()
		"restart":
			wire.flush()
			wire.produce()
		"close":
			wire.close()


func overflow():
	wire.produce()
	var values = []
	for _key in wire.keys:
		values.append(0)
	for number in range(JOB.count):
		values[0] = number
		wire.send(values)
	print("dropped %d, room %s" % [wire.dropped, str(wire.has_room()).to_lower()])
	wire.close()


func report(result):
	print("send ok" if result == OK else "send %s: %s" % [wire.error_code, wire.error_message])


func send_what_is_due():
	var size = 4 * wire.keys.size()
	# A late turn makes up for a few frames, not for all.
	due_at = max(due_at, seconds() - 0.05)
	while data != null and (wire.has_room() or JOB.options.has("backlog")) and due_at <= seconds():
		wire.send_bytes(part(data, sent * size, size))
		sent += 1
		due_at += 1.0 / JOB.hz if JOB.hz > 0 else 0.0
		if sent * size == data.size():
			data = null
			print("sent")
			wire.flush(60)


func on_flushed(confirmed):
	print("flushed %d %d %d" % [int(confirmed), wire.dropped, wire.unconfirmed])
	take_step()


func on_connected():
	print("connected")
	print_change()
	if JOB.has("block_when_connected"):
		block(JOB.block_when_connected)
		print("woke")


func block(length):
	var until = seconds() + length
	while seconds() < until:
		OS.delay_msec(5)


func on_disconnected(code, message):
	print("disconnected %s: %s" % [code, message])


func on_status_changed():
	print("status %d %d" % [int(wire.online), wire.consumers])


func on_keys_changed(keys):
	var text = ""
	for key in keys:
		text += "," + key
	print("keys " + text.trim_prefix(","))


func on_frame_received(frame):
	var numbers = [frame.seq, frame.missed, round(1000 * frame.age), frame.bytes.hex_encode(), int(frame.reset), frame.time]
	print("frame %d %d %d %s %d %.6f" % numbers)
	if JOB.has("key"):
		print("value %.2f %.2f %.3f" % [wire.get_value(JOB.key), wire.get_value("no such key", -1.0), wire.frame.time])
	received += 1
	if received == JOB.get("slow", 0):
		wire.auto_take = true
	if received <= JOB.get("long_frames", 0):
		block(JOB.frame_seconds)
	if received != JOB.count:
		return
	match JOB.get("next", "close"):
		"close":
			wire.close()
		"free":
			wire.queue_free()
		"switch":
			wire.stream_id = "other"
			wire.consume()


func on_closed(code, message):
	print_change()
	data = null
	print("message " + message)
	print("done" if code == "" else "error " + wire.error_code)
	get_tree().quit()
