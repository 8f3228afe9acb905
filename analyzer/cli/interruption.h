#pragma once

// Stopping a watch by a signal.
namespace sigverdict {

/// From now on SIGINT, SIGTERM and SIGHUP only ask the program to stop. After one of them, standard output and standard
/// error are each given up once their reader has taken nothing for two seconds, so that no write can hold the program.
void catch_interruptions();

bool was_interrupted();
bool was_output_given_up();

}  // namespace sigverdict
