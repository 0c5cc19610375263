"""Graph algorithms with networkx: paths, centrality, communities and flows. Needs `networkx` on the path."""

import random

import networkx as nx


def weighted(graph, seed):
    generator = random.Random(seed)
    for _, _, data in graph.edges(data=True):
        data["weight"] = data["capacity"] = generator.randint(1, 100)
    return graph


def social_graph(size, friends, seed):
    """Newcomers prefer the popular. networkx's generators for this depend on the order of sets, which varies."""
    generator, graph = random.Random(seed), nx.path_graph(friends)
    ends = list(graph)
    for newcomer in range(friends, size):
        chosen = sorted({generator.choice(ends) for _ in range(friends)})
        graph.add_edges_from((newcomer, friend) for friend in chosen)
        ends += chosen + [newcomer] * len(chosen)
    return graph


def paths(seed):
    roads = weighted(nx.convert_node_labels_to_integers(nx.grid_2d_graph(90, 90)), seed)
    farthest = [max(nx.single_source_dijkstra_path_length(roads, start).values()) for start in range(0, 8100, 400)]
    return sum(farthest), nx.minimum_spanning_tree(roads).size("weight")


def centrality(seed):
    people = social_graph(600, 4, seed)
    between = nx.betweenness_centrality(people)
    return round(max(between.values()), 6), round(nx.average_clustering(people), 6), nx.diameter(people)


def communities(seed):
    people = social_graph(2500, 5, seed)
    groups = nx.community.louvain_communities(people, seed=seed)
    return len(groups), sum(1 for _ in nx.find_cliques(people)), max(nx.core_number(people).values())


def flows(seed):
    pipes = weighted(nx.gnm_random_graph(2000, 16000, seed=seed, directed=True), seed)
    return [nx.maximum_flow_value(pipes, 0, sink) for sink in (1, 2)], nx.number_strongly_connected_components(pipes)


for seed in range(4):
    for task in paths, centrality, communities, flows:
        print(seed, task.__name__, task(seed))
