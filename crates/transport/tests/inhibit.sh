#!/bin/sh
# Stands in for systemd-inhibit: notes its process and what is held off, and runs the command.
echo "$$ $1" >"$0.log"
exec "$4"
