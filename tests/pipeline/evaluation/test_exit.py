"""A program ends, whatever has become of its run's event loop."""

from tests.pipeline.evaluation.support import alive, output_of

START = """
import asyncio, os, threading, time
from pipeline import *
from tests.support import classic, sphere_problem

def start(loop, fitness, **settings):
    async def report(progress):
        loop.stop()
    options = dict(evaluation=Evaluation(**settings), on_generation=report)
    task = loop.create_task(run_ga(sphere_problem(fitness), classic(), **options))
    task.add_done_callback(lambda _: os._exit(1))
    loop.run_forever()
    return task
"""


def test_a_program_that_deserts_its_loops_ends():
    program = f"""{START}
def slow(x):
    time.sleep(0.01)
    return 0.0

async def stop_and_wait(loop):
    loop.stop()
    await asyncio.sleep(170)

async def finish_and_stop(loop):
    await run_ga(sphere_problem(), classic(), stop=Stop(generations=1))
    loop.stop()

stopped, closed, awaiting, finished, processes = (asyncio.new_event_loop() for _ in range(5))
tasks = [start(stopped, slow, workers=3), start(closed, slow)]
stopped.run_until_complete(asyncio.sleep(0.03))
closed.run_until_complete(asyncio.sleep(0.03))
closed.close()
tasks.append(start(awaiting, lambda x: stop_and_wait(awaiting)))
tasks.append(finished.create_task(finish_and_stop(finished)))
finished.run_forever()
tasks.append(start(processes, lambda x: print(os.getpid(), flush=True) or 0, executor="process"))
"""
    printed, errors = output_of("-c", program)
    assert printed
    assert not alive(map(int, printed.split()))
    assert "Exception in thread" not in errors


def test_a_run_goes_on_after_a_pause_and_after_the_main_thread_has_returned():
    program = f"""{START}
def search():
    loop = asyncio.new_event_loop()
    task = loop.create_task(run_ga(sphere_problem(), classic(), stop=Stop(evaluations=500)))
    loop.run_until_complete(asyncio.sleep(0))
    threading.main_thread().join()
    time.sleep(0.6)
    print(loop.run_until_complete(task).evaluations)

threading.Thread(target=search).start()
"""
    assert output_of("-c", program) == ("500\n", "")
