# The distribution agent's decisions, which the simulator runs too: no loop, RPC or clock.
ropewalk_library(ropewalk_transfer_policy
  SOURCES policy/processor_budget.cc policy/read_schedule.cc policy/stripe_read.cc
          policy/visit_plan.cc policy/write_schedule.cc
  PUBLIC ropewalk_common)

ropewalk_library(ropewalk_transfer
  SOURCES transfer/consumer_limits.cc
          transfer/distribution_agent.cc transfer/improvising.cc transfer/job_appender.cc
          transfer/job_columns.cc transfer/job_plan.cc transfer/job_reader.cc transfer/job_seat.cc
          transfer/job_writer.cc transfer/paced_read.cc transfer/parity.cc transfer/repairer.cc
          transfer/strand_sender.cc
  PUBLIC ropewalk_async ropewalk_rpc ropewalk_transfer_policy
  PRIVATE PkgConfig::isal)

ropewalk_library(ropewalk_roaming SOURCES roaming/roaming_call.cc PUBLIC ropewalk_rpc)

ropewalk_library(ropewalk_client
  SOURCES library/brokered.cc library/client.cc
  PUBLIC absl::statusor absl::time
  PRIVATE ropewalk_roaming ropewalk_transfer)

ropewalk_library(ropewalk_cli
  SOURCES cli/access_commands.cc cli/command_line.cc cli/copy_commands.cc cli/edit_command.cc cli/record_command.cc
          cli/local_file.cc cli/media_commands.cc
          cli/operator_commands.cc cli/player.cc cli/printing.cc cli/json.cc cli/title_commands.cc
  PRIVATE ropewalk_roaming CLI11::CLI11)

ropewalk_program(ropewalk SOURCES cli/main.cc LIBRARIES ropewalk_cli)
